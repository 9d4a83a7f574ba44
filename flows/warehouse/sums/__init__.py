"""Keeping the stored sums up to date. `summing` orders the work."""
