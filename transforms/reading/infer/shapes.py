"""Finds the tables in a file and their headings, with no source to say what to look for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil
from pathlib import Path

import polars as pl

from ....schemas.sources import Source
from ..formats import open_tables
from ..formats.table import Row, Table, as_text, filled
from .clues import is_heading
from .columns import Column

EVERY_SHEET = "*"

_FILES_SAMPLED = 8
_MOST_COLUMNS = 200
_VALUE = re.compile(r"\d:\d\d|\d[-/.]\w+[-/.]\d\d|^\s*\d{10,}\s*$")
_NUMBER = re.compile(r"\s*-?[\d.,]+\s*")


@dataclass(frozen=True)
class Shape:
    """Files of one shape can share a source."""

    names: tuple[str, ...]
    sheet: str | None
    has_header: bool
    # Whether `names` are not the file's own, so that the source has to give them.
    is_renamed: bool = False


def shapes(path: Path) -> dict[Shape, Table]:
    anything = Source(kind="states", path="*", sheet=EVERY_SHEET)
    tables = {table.sheet: table for table in open_tables(path, anything, lambda _: False)}
    if not all(_is_header(table.names) for table in tables.values()):
        for table in open_tables(path, anything, _is_header):
            usual = max(map(filled, table.sample[:20]), default=0)
            is_better = _is_header(table.names) and filled(table.names) > usual / 2
            if is_better and not _is_header(tables[table.sheet].names):
                tables[table.sheet] = table
    found = {}
    for table in tables.values():
        own = tuple(name.strip() for name in table.names)
        has_header = not any(map(_VALUE.search, own))
        names = _usable(own, table.sample) if has_header else _numbered([""] * len(own))
        # An only sheet is found without its name, which often changes from export to export.
        sheet = table.sheet if len(tables) > 1 else None
        found[Shape(names, sheet, has_header, names != own)] = table
    return found


def _usable(names: tuple[str, ...], sample: Sequence[Row]) -> tuple[str, ...]:
    """New names, if a column of times has no heading of its own by which to map it."""
    times = {at for row in sample[:5] for at, cell in enumerate(row) if _VALUE.search(cell)}
    lacks = (at in times and (not name or names.count(name) > 1) for at, name in enumerate(names))
    return _numbered(names) if any(lacks) else names


def _numbered(names: Row) -> tuple[str, ...]:
    return tuple(
        name if name and names.count(name) == 1 else f"{name or 'column'} {at + 1}"
        for at, name in enumerate(names)
    )


def _is_header(row: Row) -> bool:
    has_values = any(_VALUE.search(cell) or _NUMBER.fullmatch(cell) for cell in row)
    return not has_values and sum(map(is_heading, row[:_MOST_COLUMNS])) > 1


def sampled(files: Sequence[Path], most: int = _FILES_SAMPLED) -> Sequence[Path]:
    return files[:: ceil(len(files) / most)]


def columns_of(shape: Shape, files: Sequence[Path]) -> list[Column]:
    """With the values of several files, since one day may show only some of the codes."""
    wanted = range(min(len(shape.names), _MOST_COLUMNS))
    parts = [pl.DataFrame(schema={str(at): pl.String for at in wanted})]
    for path in sampled(files):
        for found, table in shapes(path).items():
            if found.names != shape.names or shape.sheet not in (found.sheet, EVERY_SHEET):
                continue
            if not shape.has_header:
                parts.append(pl.DataFrame({str(at): [table.names[at]] for at in wanted}))
            if (chunk := next(table.chunks(wanted), None)) and chunk.cells.height:
                parts.append(as_text(chunk.cells.select(map(str, wanted))))
    cells = pl.concat(parts).filter(pl.any_horizontal(pl.all() != ""))
    return [Column(shape.names[at], cells[str(at)]) for at in wanted]
