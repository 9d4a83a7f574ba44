"""Lasting changes in machines: their daily measures, the search, and what follows from it."""
