"""Readings at many times: reading them, their model, and filling each day from the others."""
