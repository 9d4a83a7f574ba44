"""What `plantkpi check` shows of a file's rows, and of its query's result."""

from collections.abc import Iterator
from zoneinfo import ZoneInfo

import polars as pl

from ...schemas.kinds import EARLIEST, RATES
from ...schemas.sources import Source
from ...transforms.phrases import counted
from ...transforms.reading import Reading
from ...transforms.reading.formats.table import as_text

_MOST_NAMES = 8
_PREVIEW_ROWS = 5
_PREVIEW_COLUMNS = 20
_PREVIEW_WIDTH = 32


def preview(result: pl.DataFrame) -> list[str]:
    """The first rows of a query's result, in columns."""
    head = as_text(result[:_PREVIEW_ROWS, :_PREVIEW_COLUMNS])
    head = head.with_columns(pl.all().str.replace(r"(:\d\d)\.0{6}", "${1}"))
    rows = [
        [" ".join(cell.split())[:_PREVIEW_WIDTH] for cell in row]
        for row in (head.columns, *head.rows())
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    size = f"{counted(result.height, 'row')} of {counted(result.width, 'column')}"
    return [f"the query gives {size}:", *lines, *["  ..."] * (result.height > head.height)]


def contents(reading: Reading, source: Source, zone: ZoneInfo) -> list[str]:
    """Enough of the rows for a person to see if they were misread."""
    rows, owner, time = reading.rows, source.log.owner, source.log.time
    if rows.is_empty():
        return []
    first, last = rows.select(first=pl.col(time).min(), last=pl.col(time).max()).row(0)
    if source.log is RATES:
        days = dict.fromkeys(
            "always" if at == EARLIEST else f"{at:%d %b %Y}" for at in (first, last)
        )
        span = f"in force from {' to '.join(days)}".replace("from always", "always")
    else:
        span = " to ".join(f"{at.astimezone(zone):%d %b %Y %H:%M}" for at in (first, last))
    lines = ["; ".join(filter(None, [span, ", ".join(_totals(rows, source))]))]
    for field in (owner, "product", "shift", "crew"):
        if field in rows and (names := rows[field].drop_nulls().unique().cast(pl.String)).len():
            listed = ", ".join(names.sort()[:_MOST_NAMES])
            noun = "applies_to name" if field == "applies_to" else field
            more = ", ..." if len(names) > _MOST_NAMES else ""
            lines.append(f"{counted(len(names), noun)}: {listed}{more}")
    return lines


def _totals(rows: pl.DataFrame, source: Source) -> Iterator[str]:
    def filled(*fields: str) -> list[str]:
        return [field for field in fields if field in rows and rows[field].count()]

    if "state" in rows:
        yield from (f"{n:,} {state}" for state, n in rows["state"].value_counts(sort=True).rows())
    for field in filled("passed", "failed", "count"):
        if source.cumulative:
            counter = "counter" if field == "count" else field
            yield f"{counter} readings from {rows[field].min()!s} to {rows[field].max()!s}"
        else:
            yield f"{field} {rows[field].sum():,.10g}"
    for field in filled("multiplier", "cycle_seconds"):
        least, most = rows.select(least=pl.min(field), most=pl.max(field)).row(0)
        if field != "multiplier" or (least, most) != (1, 1):
            yield f"{field} {least:g}" + (f" to {most:g}" if most > least else "")
    if filled("serial"):
        yield counted(rows["serial"].drop_nulls().n_unique(), "serial number")
    if filled("began"):
        hours = rows.select(
            (pl.col("time") - pl.col("began")).dt.total_seconds().max() / 3600
        ).item()
        yield f"made over up to {hours:.1f} hours"
