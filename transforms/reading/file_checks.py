"""Signs that rows which are each valid have been misunderstood as a whole."""

import re
from collections.abc import Iterator, Sequence
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from ...schemas.kinds import TIME_FIELDS
from ...schemas.sources import Source
from ..instants import DAY, HOUR, MINUTE
from ..kpis.edges import Ints
from ..zones import to_wall_clock
from .formats.table import Table
from .layout import Layout
from .result import RefusedFile

_QUARTER = 15 * MINUTE
_STOPS = {"down", "setup", "planned_stop"}
_FEW_ROWS = 3
_HOLDS_A_CLOCK = re.compile(r"\d:\d\d")
_NAMES_A_ZONE = re.compile(r"(?i)utc(?![a-z])|(?<![a-z])(utc|gmt)")


def unread_ends(source: Source, table: Table, layout: Layout) -> Iterator[str]:
    """Rows that have an end under an unknown heading would each last until the next row."""
    settled = {*layout.fields, *source.columns, *source.constants}
    if not source.log.has_spans or {"end", "duration"} & settled:
        return
    used = layout.used
    for at, name in enumerate(table.names):
        cells = [row[at] for row in table.sample if at < len(row) and row[at].strip()][:20]
        if at not in used and cells and all(map(_HOLDS_A_CLOCK.search, cells)):
            yield (
                f"Each row lasts until the machine's next one, but the column '{name.strip()}' "
                f'also holds times. If rows end then, add end = "{name.strip()}" to the '
                'source\'s columns; if not, add end = "".'
            )


def refuse_endless_stops(source: Source, rows: pl.DataFrame, layouts: Sequence[Layout]) -> None:
    """In a list of failures without ends, each would last until the next: one endless failure."""
    if "state" not in rows or not source.log.has_spans or rows.is_empty():
        return
    has_ends = any({"end", "duration"} & {*each.fields, *source.constants} for each in layouts)
    if source.max_silence_minutes or source.explains_stops or (rows["end"] > rows["start"]).any():
        return
    if "state" in source.constants:
        is_list = not rows["state"].is_in(["running", "no_data"]).any() and (
            not has_ends or _are_many(rows)
        )
    else:
        is_list = _are_stops(rows) and _are_many(rows)
        # A polled machine may be down for all of one export.
        days = rows["start"].dt.date().n_unique()
        is_list &= source.gaps != "no_data" or days > _FEW_ROWS
    if is_list:
        raise RefusedFile(
            "it lists only stops, and none has an end or a duration, so each would last until the "
            'next. If a column has that, add end = "..." or duration = "..." to the source\'s '
            'columns. If not, set kind = "totals", name the start as time, and add stops = 1 to '
            "the constants: failures and MTBF need no durations."
        )


def _are_stops(rows: pl.DataFrame) -> bool:
    states = set(rows["state"].unique()) if "state" in rows else set()
    return "down" in states and states <= _STOPS


def _are_many(rows: pl.DataFrame) -> bool:
    return bool(rows.select(pl.col("start").n_unique().over("machine").max() >= _FEW_ROWS).item())


def other_zones(source: Source, layouts: Sequence[Layout], zone: ZoneInfo) -> Iterator[str]:
    """Only a plain UTC on every time is taken at its word: GMT or UTC+1 may mean local time."""
    if source.timezone or all(layout.says_utc for layout in layouts):
        return
    headings = (heading for layout in layouts for heading in layout.time_headings)
    if heading := next(filter(_NAMES_A_ZONE.search, headings), None):
        yield (
            f"Times without an offset were read in {zone.key}, but the heading {heading} names a "
            "zone. Set the source's timezone to the one that is right."
        )


def idle_date_key(source: Source, layouts: Sequence[Layout]) -> Iterator[str]:
    widths = (len(each.fields.get(field, ())) for each in layouts for field in TIME_FIELDS)
    if source.date_is == "production_day" and source.log.has_spans and max(widths, default=2) < 2:
        yield (
            "date_is changes nothing here: it applies where the date and the time of day have a "
            'column each. Name both, as in start = ["Date", "Time"], or remove the key.'
        )


def odd_clocks(source: Source, rows: pl.DataFrame, zone: ZoneInfo) -> Iterator[str]:
    owner, time = source.log.owner, source.log.time
    # Clocks differ from UTC by whole quarters of an hour.
    instants = rows[time].to_physical().to_numpy()
    quarters = pl.Series(instants // _QUARTER).unique().to_numpy() * _QUARTER
    local = to_wall_clock(pl.Series(quarters).cast(rows[time].dtype), zone).to_physical().to_numpy()
    hours = set(np.unique(local % DAY // HOUR))
    if source.log.has_spans and _are_midnights(instants, local):
        lasts_days = (rows["end"] - rows["start"]).dt.total_hours().fill_null(0) >= 23
        is_repeated = rows.select(owner, time).is_duplicated().any()
        # One loss a day, with its minutes: nobody logs that each began at midnight.
        is_daily = rows.height >= _FEW_ROWS and rows["end"].count() and _are_stops(rows)
        if (is_repeated and not lasts_days.all()) or (is_daily and not lasts_days.any()):
            raise RefusedFile(
                "its rows start on a date, with no time of day, so they have no place in the day. "
                "If a column has the time of day, name both in the source: "
                'start = ["Date", "Time"]. If the file has only the minutes lost in a shift or a '
                'day, set kind = "totals", and name the date as time.'
            )
    if hours == set(range(1, 13)) and np.ptp(local // DAY) > 0:
        yield (
            "All times lie between 01:00 and 12:59, as on a 12-hour clock without AM and PM. "
            f'If those are in a column, name it too: {time} = ["Date", "Time", "AM/PM"].'
        )


def _are_midnights(instants: Ints, local_quarters: Ints) -> bool:
    return not ((local_quarters % DAY).any() or (instants % _QUARTER).any())
