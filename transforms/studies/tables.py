"""Collects the rows of a study and turns them into the catalog's tables."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any

import polars as pl

from ...schemas.catalog.lines import TABLES
from ...schemas.catalog.model import Column, Table
from ...schemas.findings import Finding

_TYPES: dict[str, Any] = {
    "VARCHAR": pl.String,
    "BIGINT": pl.Int64,
    "DOUBLE": pl.Float64,
    "BOOLEAN": pl.Boolean,
    "DATE": pl.Date,
    "TIMESTAMPTZ": pl.Datetime("us", "UTC"),
}
_MOST_NAMES = 4


@dataclass(frozen=True)
class LineStudy:
    """`tables` has each of the catalog's line tables, without `as_of`."""

    tables: dict[str, pl.DataFrame]
    findings: tuple[Finding, ...]
    simulation_seconds: float


class Rows:
    """The rows of one line's tables. A column that a row leaves out is NULL."""

    def __init__(self, line: str) -> None:
        self._line = line
        self._rows: dict[str, list[dict[str, Any]]] = defaultdict(list)

    def add(self, table: Table, **values: Any) -> None:
        self._rows[table.name].append({"line": self._line, **values})

    def frames(self) -> dict[str, pl.DataFrame]:
        return {
            table.name: _frame(table, rows)
            if (rows := self._rows[table.name])
            else _empty(table).clone()
            for table in TABLES
        }


@cache
def _empty(table: Table) -> pl.DataFrame:
    return _frame(table, [])


def _frame(table: Table, rows: list[dict[str, Any]]) -> pl.DataFrame:
    columns = (*table.key, *table.values)
    assert set().union(*rows) <= {column.name for column in columns}
    rows = sorted(rows, key=lambda row: [row[column.name] for column in table.key])
    return pl.DataFrame(
        [
            pl.Series(c.name, [_cell(c, row.get(c.name)) for row in rows], _TYPES[c.type])
            for c in columns
        ]
    )


def _cell(column: Column, value: Any) -> Any:
    if value is None or column.type != "DOUBLE":
        return value
    value = float(value)
    if value - value != 0:
        return None
    # A sum of probabilities may pass 1 by a rounding error.
    return 1.0 if column.high == 1 and 1 < value < 1 + 1e-6 else value


def sentences(parts: Iterable[str | None]) -> str | None:
    """One note from several, each said once."""
    tidy = (part[0].upper() + part[1:].removesuffix(".") + "." for part in parts if part)
    return " ".join(dict.fromkeys(tidy)) or None


def listed(names: Iterable[str]) -> str:
    """`'a', 'b' and 'c'`, cut short if there are many."""
    quoted = [f"'{name}'" for name in names]
    if len(quoted) > _MOST_NAMES + 1:
        quoted[_MOST_NAMES:] = [f"{len(quoted) - _MOST_NAMES} more"]
    return " and ".join(filter(None, [", ".join(quoted[:-1]), quoted[-1]]))
