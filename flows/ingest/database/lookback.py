"""Which rows to fetch again: those from the newest `since`, less the lookback."""

from collections.abc import Callable, Iterator
from datetime import datetime

import polars as pl

from ....transforms.instants import DAY, microseconds
from .marks import Marks

_SORTS_AS_TIME = r"^\d{4}[-/.]?\d\d[-/.]?\d\d([ T]\d\d|$)"


def lookback_start(marks: Marks, newest: int | None) -> int | None:
    return None if newest is None else newest - round(marks.source.lookback_days * DAY)


def newest_of(times: pl.Series, now: datetime) -> int | None:
    """One row with a mistyped year would hide all that come after it."""
    newest = times.filter(times <= microseconds(now) + DAY).max()
    return min(newest, microseconds(now)) if isinstance(newest, int) else None


def bounds(
    marks: Marks, stored: Callable[[], Iterator[pl.DataFrame]], now: datetime
) -> dict[str, object]:
    """By column, the value beyond which rows are fetched. Empty, if all are.

    It is the last stored value before the lookback. So it has the server's own type and spelling,
    be that a time, a text or a rising number.
    """
    if not (since := marks.since):
        return {}

    def parts() -> Iterator[pl.DataFrame]:
        for rows in stored():
            is_number = rows[since].dtype.is_numeric()
            times = marks.times(rows, () if is_number else [since])
            yield pl.DataFrame({"value": rows[since], "time": times}).drop_nulls("value")

    newest = []
    for part in parts():
        if not _is_ordered(part["value"]):
            return {}
        newest.append(newest_of(part["time"], now))
    start = lookback_start(marks, max((each for each in newest if each), default=None))
    if start is None:
        return {}
    value = pl.col("value")
    first = pl.concat(p.select(value.filter(pl.col("time") >= start).min()) for p in parts())
    before = value.filter(value < pl.lit(first["value"].sort(nulls_last=True).head(1)).first())
    bound = pl.concat(part.select(before.max()) for part in parts())["value"].max()
    if bound is None:
        return {}
    found: dict[str, object] = {since: bound}
    ends = marks.columns("end")
    if marks.time_columns == [since] and len(ends) == 1:
        # A long stop is closed after its start has left the lookback.
        rows = next(stored())
        if rows[ends[0]].dtype == rows[since].dtype:
            found[ends[0]] = bound
    return found


def is_beyond(rows: pl.DataFrame, found: dict[str, object]) -> pl.Series:
    """Whether the server would give each row for these `bounds`."""
    tests = [(rows[name] > bound).fill_null(True) for name, bound in found.items()]
    if not tests:
        return pl.repeat(True, rows.height, eager=True)
    return pl.DataFrame(tests).select(pl.any_horizontal(pl.all())).to_series()


def _is_ordered(values: pl.Series) -> bool:
    if values.dtype == pl.String:
        return values.str.contains(_SORTS_AS_TIME).all()
    return values.dtype.is_numeric() or values.dtype in (pl.Datetime, pl.Date)
