"""From a line's shift logs to what it will make."""
