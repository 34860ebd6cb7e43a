"""Kriging, validation scores and export."""
