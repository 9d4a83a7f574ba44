"""From a line's parameters to each engine's result tables."""
