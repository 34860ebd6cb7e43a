"""Orders, hierarchies, the five methods and their compiled kernels."""
