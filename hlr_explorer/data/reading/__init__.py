"""From the variables of any file to a field: what to take, and what to leave out."""
