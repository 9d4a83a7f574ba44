"""From a window's sums to the parameters of a line."""
