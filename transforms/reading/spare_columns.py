"""Columns that no field reads, and whose values would suit a field that applies only if mapped.

One file cannot tell whether a figure is wrong without them. That is judged when publishing.
"""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import polars as pl

from .formats.table import Table
from .result import SPARE_VALUES, RefusedFile
from .row_sorter import RowSorter
from .rows import RowReader
from .synonyms import heading_words
from .values.numbers import lengths_in_seconds, numbers
from .values.texts import serials

_ROWS = 20_000
_MOST_COLUMNS = 40
_MOST_KEPT = 500
_LARGEST_MULTIPLIER = 1000

# Searched for in a heading's words. A column under any other heading needs more evidence.
_HEADINGS = {
    "multiplier": r"cavit|cavid|kavit|\bcav\b|\bnest|fach|empreinte|impront|multipl|faktor"
    r"|\b(per|pro|je|par|por) (shot|cycle|stroke|case|pack|box|tray|sheet|schuss|hub|ciclo)"
    r"|(pack|case) size|穴数|取数",
    "cycle_seconds": r"cycle|takt|tact|zyklus|ciclo|\bi?ct\b|vorgabezeit|节拍",
    "serial": r"serial|seri[ea]|série|\bs ?n\b|barcode|\bdmc\b|\b(unit|board) id|序列号",
    "good_only": r"\b(good|gut\w*|ok|io|bon(ne)?s?|buen[oa]s|buon[ie]|conformes?|accepted)\b|良品",
}
_OTHER_THINGS = re.compile(
    r"\b(actual|act|ist|real|réel|measured|avg|average|mean|last|id|no|nr|index|operators?|staff"
    r"|shift|week|day|month|line|order|scrap|rejects?|temp\w*)\b"
)


@dataclass(frozen=True)
class _Column:
    """`rows` are the log's own values in the same rows."""

    heading: str
    cells: pl.Series
    rows: pl.DataFrame
    reader: RowReader
    dates: pl.Series | None

    def is_named(self, field: str) -> bool:
        return _is_named(self.heading, field)

    @property
    def is_something_else(self) -> bool:
        return bool(_OTHER_THINGS.search(" ".join(heading_words(self.heading))))


def spare_values(table: Table, reader: RowReader) -> Iterator[pl.DataFrame]:
    """Rows of `SPARE_VALUES`, from the head of the table. `reader` casts no vote that counts."""
    source, layout = reader.source, reader.layout
    if "good_only" in source.log.keys and "count" in layout.fields:
        heading = layout.names[layout.fields["count"][0]].strip()
        if _is_named(heading, "good_only"):
            yield _entries(pl.DataFrame({"heading": [_quoted(heading)]}), "good_only", True)
    settled = {*source.columns, *source.constants}
    fields = [f for f in source.log.mapped_only if f in _SUITED and f not in settled]
    used = layout.used
    spare = [at for at, name in enumerate(layout.names) if at not in used and name.strip()]
    spare = spare[:_MOST_COLUMNS]
    if not fields or not spare or layout.machines:
        return
    if not (chunk := next(table.chunks(sorted([*used, *spare])), None)):
        return
    cells = RowSorter(source).kept(replace(chunk, cells=chunk.cells.head(_ROWS)), layout)
    if cells.is_empty():
        return
    rows = reader.read(cells)[0].with_columns(name=pl.col(source.log.owner).cast(pl.String))
    date, *clock = layout.fields["time"]
    for at in spare:
        values = cells[str(at)]
        if values.dtype.is_nested() or values.dtype in (pl.Binary, pl.Null, pl.Boolean):
            continue
        dates = cells[str(date)] if clock else None
        column = _Column(layout.names[at].strip(), values, rows, reader, dates)
        for field in fields:
            try:
                found = _SUITED[field](column)
            except RefusedFile:
                continue
            if found is not None:
                if "heading" not in found:
                    found = found.with_columns(heading=pl.lit(_quoted(column.heading)))
                yield _entries(found, field, column.is_named(field))


def _is_named(heading: str, field: str) -> bool:
    words = " ".join(heading_words(heading))
    return field in _HEADINGS and bool(re.search(_HEADINGS[field], words))


def _quoted(*headings: str) -> str:
    """As plant.toml takes them."""
    texts = [heading.strip() for heading in headings]
    return json.dumps(texts if len(texts) > 1 else texts[0], ensure_ascii=False)


def _entries(found: pl.DataFrame, field: str, is_named: bool) -> pl.DataFrame:
    found = found.with_columns(field=pl.lit(field), is_named=is_named)
    return pl.concat([pl.DataFrame(schema=SPARE_VALUES), found], how="diagonal_relaxed")


def _settings(column: _Column, values: pl.Series) -> pl.DataFrame | None:
    """The units made at each value, if the values are settings and not measurements."""
    units = pl.col("count") if "count" in column.rows else pl.col("passed") + pl.col("failed")
    rows = column.rows.select(
        "name", label=pl.col("product").cast(pl.String), value=values, units=units
    ).filter(pl.col("units") > 0)
    filled = rows.filter(pl.col("value") > 0)
    if filled.is_empty() or filled.height < 0.8 * rows.height:
        return None
    settings = filled.group_by("name", "label", "value").agg(pl.col("units").sum())
    products = settings.select("name", "label").n_unique()
    most = max(2 * products, min(filled.height // 3, 16 * products))
    return settings if settings.height <= most else None


def _multipliers(column: _Column) -> pl.DataFrame | None:
    if column.cells.dtype.is_temporal():
        return None
    if column.is_something_else and not column.is_named("multiplier"):
        return None
    values = numbers(column.cells, column.reader.decimal)
    if not ((values == values.round()) & (values <= _LARGEST_MULTIPLIER)).all():
        return None
    settings = _settings(column, values)
    if settings is None or column.reader.source.cumulative:
        return settings
    # Counts that are all whole multiples of it may be units already.
    are_multiples = (column.rows["count"] % values.set(values == 0, None) == 0).all()
    return settings.with_columns(is_multiple=are_multiples)


def _cycles(column: _Column) -> pl.DataFrame | None:
    is_moment = column.cells.dtype.is_temporal() and column.cells.dtype != pl.Duration
    if is_moment or column.is_something_else or column.is_named("multiplier"):
        return None
    heading = f"'{column.heading}'"
    return _settings(column, lengths_in_seconds(column.cells, heading, column.reader.decimal))


def _serials(column: _Column) -> pl.DataFrame | None:
    """The first tests, and those of parts that failed, if most rows have a value of their own."""
    rows = column.rows.select(
        "name",
        label=serials(column.cells),
        start=pl.col("time").dt.epoch("us"),
        value="failed",
        units=pl.col("passed") + pl.col("failed"),
    ).drop_nulls()
    if rows.is_empty() or (rows["units"] > 1).any() or "pass" in column.reader.layout.fields:
        return None
    least = 0.2 if column.is_named("serial") else 0.5
    if rows.select("name", "label").n_unique() < least * rows.height:
        return None
    is_first = pl.int_range(pl.len()) < _MOST_KEPT
    has_failed = pl.col("value").max().over("name", "label") > 0
    return rows.filter(is_first | has_failed).head(2 * _MOST_KEPT)


def _starts(column: _Column) -> pl.DataFrame | None:
    """The longest batches, if the column and the time bound runs that follow one another."""
    reader, cells = column.reader, column.cells
    has_clocks = cells.dtype.is_temporal() or cells.cast(pl.String).str.contains(r"\d:\d\d").any()
    if reader.source.cumulative or not has_clocks or column.rows["day"].count():
        return None
    other, heading = reader.times.instant("start", {"start": [cells]})[0]["start"], [column.heading]
    names = [reader.layout.names[at] for at in reader.layout.fields["time"]]
    if not other.count() and column.dates is not None:
        other = reader.times.instant("start", {"start": [column.dates, cells]})[0]["start"]
        heading = [names[0], column.heading]
    rows = column.rows.select("name", pl.col("time").dt.epoch("us"), other=other.dt.epoch("us"))
    rows = rows.drop_nulls().unique()
    time, start, end = pl.col("time"), pl.col("start"), pl.col("end")
    if rows.is_empty():
        return None
    if rows.select((pl.col("other") <= time).mean() >= 0.5).item():
        mapping, rows = f"start = {_quoted(*heading)}", rows.select("name", start="other", end=time)
    else:
        mapping = f"start = {_quoted(*names)}, time = {_quoted(*heading)}"
        rows = rows.select("name", start=time, end="other")
    rows = rows.filter(start < end).sort("name", "end")
    share = ((end - start) / end.diff()).over("name")
    usual = rows.select(share.median()).item()
    if usual is None or not 0.2 <= usual <= 1.25:
        return None
    longest = rows.filter((start - end).rank("ordinal").over("name") <= _MOST_KEPT // 10)
    return longest.with_columns(heading=pl.lit(mapping))


_SUITED: dict[str, Callable[[_Column], pl.DataFrame | None]] = {
    "multiplier": _multipliers,
    "cycle_seconds": _cycles,
    "serial": _serials,
    "start": _starts,
}
