"""Maps as files that other programs put in the right place."""
