"""A table of cells, whatever kind of file it came from."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import polars as pl

from ....schemas.sources import DecimalMark

# How many rows are looked through for the header, and kept as a sample.
HEAD_ROWS = 200
CHUNK_ROWS = 500_000
# The date of serial 0 in the usual date system of spreadsheets.
DAY_ZERO_1900 = date(1899, 12, 30)

# Columns that a chunk may have besides the cells: why a row is broken whatever its cells hold,
# and the first cell beyond the last heading.
FLAW = "flaw"
SURPLUS = "surplus"
CUT_OFF = "the last line looks cut off. If it is whole, end it with a line break"

Row = Sequence[str]
# Whether a row could be the header: it has the columns that the source needs.
Fits = Callable[[Row], bool]


@dataclass(frozen=True)
class Chunk:
    """Consecutive rows. The columns of `cells` are named for their positions in the table."""

    cells: pl.DataFrame
    # The line numbers, and the rows as written, at some positions in `cells`. Few are ever needed.
    locate: Callable[[pl.Series], tuple[pl.Series, pl.Series]]
    # By column, the positions of cells that only repeat the value of a merged cell.
    copies: Mapping[str, pl.Series] = field(default_factory=dict)


@dataclass(frozen=True)
class Table:
    form: str
    names: Row
    sample: Sequence[Row]
    chunks: Callable[[Sequence[int]], Iterator[Chunk]]
    sheet: str | None = None
    # The decimal mark that the format implies, if any.
    decimal: DecimalMark | None = None
    # What had to be assumed, each under its topic; complete once the chunks have been read.
    assumptions: list[tuple[str, str]] = field(default_factory=list)
    day_zero: date = DAY_ZERO_1900
    # Put before the text of a rejected row whose number is no line of the file.
    row_label: str | None = None
    # About the query that made this table.
    warnings: Sequence[str] = ()


def filled(row: Row) -> int:
    return sum(map(bool, map(str.strip, row)))


def likely_header(rows: Sequence[Row]) -> int:
    """Where the table begins when no row fits: at the first row as full as the usual one."""
    counts = Counter(filled(row) for row in rows if filled(row))
    usual = max(counts, key=lambda count: (counts[count], count), default=0)
    at = next((at for at, row in enumerate(rows) if filled(row) >= usual), 0)
    # Above a row of values, a row of words is the header even if some headings are empty.
    if at and _has_times(rows[at]) and not _has_times(rows[at - 1]):
        return at - (filled(rows[at - 1]) > usual / 2)
    return at


def _has_times(row: Row) -> bool:
    return any(re.search(r"\d:\d\d|\d[-/.]\d\d?[-/.]\d\d", cell) for cell in row)


def as_text(rows: pl.DataFrame) -> pl.DataFrame:
    """Cells of any type as text, empty where there is none."""

    def text(column: pl.Series) -> pl.Series:
        if column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Duration):
            cells = [None if cell is None else str(cell) for cell in column.to_list()]
            return pl.Series(column.name, cells, pl.String)
        return column.cast(pl.String)

    return pl.DataFrame([text(column).fill_null("") for column in rows])


def joined(rows: pl.DataFrame) -> pl.Series:
    """Rows that were never a line of text, written as one."""
    return as_text(rows).select(pl.concat_str(pl.all(), separator=",")).to_series()
