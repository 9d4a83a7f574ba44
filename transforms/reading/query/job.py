"""What is asked of the engine that runs a query, and how much it may use."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

LINE_NUMBER = "line_number"

# What any query may use. A large file adds to each.
SECONDS = 30.0
MEMORY_BYTES = 1_000_000_000
RESULT_ROWS = 1_000_000
RESULT_BYTES = 100_000_000


class QueryError(Exception):
    """The query is wrong, or goes beyond its limits."""


@dataclass(frozen=True)
class QueryJob:
    sql: str
    tables: dict[str, pl.DataFrame]
    # In which SQL turns an instant into a time on the clock, and back.
    zone: str

    @property
    def seconds(self) -> float:
        return SECONDS + self._bytes // 2_000_000

    @property
    def memory_bytes(self) -> int:
        return MEMORY_BYTES + 8 * self._bytes

    @property
    def result_rows(self) -> int:
        return RESULT_ROWS + self._cells

    @property
    def result_bytes(self) -> int:
        return RESULT_BYTES + 3 * self._bytes

    @property
    def _cells(self) -> int:
        return sum(rows.height * rows.width for rows in self.tables.values())

    @property
    def _bytes(self) -> int:
        return sum(map(size_of, self.tables.values()))


def size_of(rows: pl.DataFrame) -> int:
    """In memory, where even an empty text takes 16 bytes."""
    return int(rows.estimated_size()) + 16 * rows.height * rows.width


# Gives columns of text, numbers, Datetime or Duration. Raises `QueryError`.
Engine = Callable[[QueryJob], pl.DataFrame]
