"""Long work in another process, reported as a stream of events."""
