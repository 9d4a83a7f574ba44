"""Studies of lines: from sums to parameters (`estimate`), and on to result tables (`engines`)."""
