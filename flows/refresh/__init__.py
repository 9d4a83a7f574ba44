"""A refresh: the order of its steps, its lock and its progress."""
