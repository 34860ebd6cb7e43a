"""The compiled loops. They take plain arrays, release the GIL, and start no threads."""
