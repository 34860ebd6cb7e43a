"""The simulated samples."""
