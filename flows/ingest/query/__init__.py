"""Runs the `query` of a source of files, in a process that can be ended whatever it is doing."""

from .process import run_query

__all__ = ["run_query"]
