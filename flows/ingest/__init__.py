"""Finding, parsing and storing logs."""
