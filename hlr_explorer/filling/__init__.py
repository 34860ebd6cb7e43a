"""The best map of a field, for someone who has no opinion about the model."""
