"""Searches along a range, for many points at once. Plain NumPy, which knows no model."""
