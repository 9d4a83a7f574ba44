"""Whether a line will make its plans in time."""
