"""Rebuilding the timeline from stored rows, and how far a changed row bears on it."""
