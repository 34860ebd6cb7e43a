"""What fields and models look like in Jupyter: plots, tables, and a bar for long calls."""
