"""The sidebar's data section."""
