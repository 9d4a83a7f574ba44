"""Where a state log has data, and a higher priority than a source of totals."""

import polars as pl

from ....schemas.kinds import STATES, TOTALS
from ....transforms.kpis.calendar import Calendars, day_end, day_start
from ..record.calendars import with_calendar
from ..record.sources import stored_sources
from ..store import Warehouse
from ..timeline.timelines import map_timelines

_SCHEMA = pl.Schema(
    {"priority": pl.Int32, "machine_id": pl.Int32, "day": pl.Date, "shift": pl.String}
)


def outranked_shifts(
    warehouse: Warehouse, calendars: Calendars, written: pl.DataFrame, reaches: pl.DataFrame
) -> pl.DataFrame:
    """For each priority of totals, the shifts and days (`shift` NULL) that are over half logged."""
    sources = stored_sources(warehouse)
    logs = {k: s.priority for k, s in sources.items() if s.log is STATES and not s.explains_stops}
    found = [pl.DataFrame(schema=_SCHEMA)]
    for priority in {source.priority for source in sources.values() if source.log is TOTALS}:
        if higher := [key for key, own in logs.items() if own > priority]:
            times = _logged_times(warehouse, calendars, written, reaches, higher)
            is_covered = 2 * pl.col("logged_us").sum() > pl.col("us").sum()
            found += [
                times.group_by("machine_id", *period)
                .agg(is_covered=is_covered)
                .filter("is_covered")
                .select("machine_id", *period, priority=priority)
                for period in (["day"], ["day", "shift"])
            ]
    return pl.concat(found, how="diagonal_relaxed")


def _logged_times(
    warehouse: Warehouse,
    calendars: Calendars,
    written: pl.DataFrame,
    reaches: pl.DataFrame,
    source_ids: list[int],
) -> pl.DataFrame:
    """Each machine's working periods, with their length and how much of it those sources log."""
    first, last = pl.col("first_day"), pl.col("last_day")
    days = written.select(first.min().dt.epoch("us"), last.max().dt.epoch("us")).row(0)
    periods = calendars.periods_around(*days)
    ranges = with_calendar(warehouse, calendars, written).select(
        "machine_id",
        "calendar_id",
        group_id="machine_id",
        start=day_start(first, periods),
        end=day_end(last, periods),
    )
    us = pl.col("end") - pl.col("start")

    def summed(timeline: pl.DataFrame) -> pl.DataFrame:
        return timeline.group_by("machine_id", "period").agg(
            us=us.sum(), logged_us=us.filter("is_logged").sum()
        )

    own = reaches.filter(pl.col("source_id").abs().is_in(source_ids))
    times = pl.concat(map_timelines(warehouse, ranges, periods, own, summed, source_ids))
    labels = periods.select("day", "shift", "is_scheduled")[times["period"]]
    return times.hstack(labels).filter("is_scheduled")
