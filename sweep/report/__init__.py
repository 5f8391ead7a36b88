"""Charts from a Dataset."""
