"""The fit, its standard errors, and the files that keep it."""
