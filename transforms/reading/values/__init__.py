"""From the text of cells to times, numbers, names and codes."""
