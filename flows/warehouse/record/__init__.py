"""What is stored of the logs: sources, names, calendars and rates, and what has changed."""
