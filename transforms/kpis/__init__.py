"""The calendar, the timeline, their sums, and the SQL that turns sums into KPIs."""

# Raise it with any change to how rows are summed: stored plants are then summed again.
RULES_VERSION = 3
