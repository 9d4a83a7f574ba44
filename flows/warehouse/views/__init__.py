"""Reading the sums: by name, day and shift for the tables, and as windows for the studies."""
