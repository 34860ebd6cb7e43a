"""How much an approximation loses: KL, Godambe information and the paper's studies."""
