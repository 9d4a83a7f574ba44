"""Fixed breaks that the machines do not keep."""

from collections.abc import Iterator
from datetime import timedelta

import polars as pl

from ....schemas.findings import Finding
from ....transforms.kpis.timeline import CODES
from ...warehouse.timeline.timelines import map_timelines
from .evidence import Evidence

# The stored sums hide what was logged in a break, so these days' timeline is built again.
_DAYS = timedelta(days=28)
_MACHINES = "select machine_id, machine_id as group_id, calendar_id from logged_machines"


def of_breaks(evidence: Evidence) -> Iterator[Finding]:
    warehouse, day = evidence.warehouse, pl.col("day")
    periods = evidence.periods.filter(day > evidence.as_of - _DAYS, day <= evidence.as_of)
    with_breaks = periods.filter(pl.col("is_break").any().over("calendar_id"))
    extents = with_breaks.group_by("calendar_id").agg(pl.col("start").min(), pl.col("end").max())
    ranges = warehouse.frame(_MACHINES).join(extents, on="calendar_id")
    if ranges.is_empty():
        return
    us, state = pl.col("end") - pl.col("start"), pl.col("state")

    def summed(timeline: pl.DataFrame) -> pl.DataFrame:
        return timeline.group_by("machine_id", "period").agg(
            running_us=(us * (state == CODES["running"])).sum(),
            resting_us=(us * state.is_in([CODES["idle"], CODES["planned_stop"]])).sum(),
        )

    unbroken = periods.with_columns(is_break=False, floating_break_us=0)
    reaches = warehouse.frame("from reaches")
    logged = pl.concat(map_timelines(warehouse, ranges, unbroken, reaches, summed))
    yield from evidence.findings("breaks", logged=logged.hstack(periods[logged["period"]]))
