"""Reads a log as the plant exported it, into valid rows and rejected ones.

bytes (`formats`) -> a table of cells (`formats.table`) -> its columns' meanings (`layout`)
-> values (`rows`, `kinds`) -> rows set aside (`rejection`) -> what row order settles (`row_order`)
"""

from .log import read_log
from .result import AmbiguousDates, Reading, RefusedFile

# Raise it with any change to the rows that a file gives: stored files are then read again.
RULES_VERSION = 3

__all__ = ["RULES_VERSION", "AmbiguousDates", "Reading", "RefusedFile", "read_log"]
