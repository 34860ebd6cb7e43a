"""The compiled loops of the space-time model."""
