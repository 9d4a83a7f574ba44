"""Recomputing the sums of the timeline where rows have come or gone."""

from collections.abc import Callable

import polars as pl

from ....transforms.instants import MINUTE
from ....transforms.kpis.calendar import Calendars, day_end, day_of, day_start
from ....transforms.kpis.sums import capacity_steps, state_sums
from ....transforms.kpis.timeline import floating_breaks_left
from ..record.calendars import with_calendar
from ..record.subjects import station_members
from ..record.touched import note_changed_day
from ..store import Warehouse
from ..timeline.timelines import map_timelines
from ..timeline.touched_states import touched_machines
from .loss_sums import update_loss_sums
from .outranked_totals import outranked_shifts
from .total_sums import update_total_sums

# Each table of sums, and the column that names its subject.
STATE_SUMS = {
    "machine_sums": "machine_id",
    "cause_sums": "machine_id",
    "feeder_starvations": "machine_id",
    "capacity_steps": "station_id",
}

# No failure or starvation runs through a day that holds scheduled time in another state.
_WIDENED = """
    with days as (
        select machine_id, day, first_day, last_day,
            is_scheduled and running_us + blocked_us + no_data_us > 0 as is_anchor
        from machine_sums join ranges using (machine_id)
    ),
    bounds as (
        select machine_id,
            coalesce(max(day) filter (is_anchor and day < first_day), min(day)) as earlier,
            coalesce(min(day) filter (is_anchor and day > last_day), max(day)) as later
        from days group by machine_id
    )
    select machine_id, group_id, margin,
        min(least(first_day, earlier)) over (partition by group_id) as first_day,
        max(greatest(last_day, later)) over (partition by group_id) as last_day
    from ranges left join bounds using (machine_id)
"""


def update_state_sums(
    warehouse: Warehouse, calendars: Calendars, report: Callable[[float], None]
) -> None:
    touched = touched_machines(warehouse, calendars)
    reaches = warehouse.frame("from reaches")
    if touched.is_empty():
        update_loss_sums(warehouse, calendars, pl.DataFrame())
        return
    members = station_members(warehouse, calendars)

    # A stretch that crosses the edge of the touched days is counted, or judged a micro-stop, on
    # the far side of it. So the sums are rewritten out to the next anchor day, and the timeline
    # is built out to the one after that.
    written = warehouse.frame(
        _WIDENED, ranges=_touched_days(warehouse, calendars, touched, members)
    )
    note_changed_day(warehouse, min(written["first_day"]))
    built = warehouse.frame(_WIDENED, ranges=written)
    first, last, margin = pl.col("first_day"), pl.col("last_day"), pl.col("margin")
    built = with_calendar(warehouse, calendars, built).with_columns(
        first - pl.duration(days=margin), last + pl.duration(days=margin)
    )
    days = built.select(first.min().dt.epoch("us"), last.max().dt.epoch("us")).row(0)
    calendar = calendars.periods_around(*days)
    ranges = built.select(
        "machine_id",
        "group_id",
        "calendar_id",
        start=day_start(first, calendar),
        end=day_end(last, calendar),
    )
    extents = {
        "machine_id": written.drop("group_id", "margin"),
        "station_id": written.join(members, on="machine_id")
        .select("station_id", first, last)
        .unique(),
    }
    micro_stop = round(calendars.plant.plant.micro_stop_minutes * MINUTE)
    breaks: list[pl.DataFrame] = []

    def summed(timeline: pl.DataFrame) -> dict[str, pl.DataFrame]:
        tables = vars(state_sums(timeline, calendar, micro_stop))
        tables = {**tables, "capacity_steps": capacity_steps(timeline, calendar, members)}
        breaks.append(floating_breaks_left(timeline, calendar))
        return {
            table: tables[table]
            .join(extents[subject], on=subject)
            .filter(pl.col("day").is_between(first, last))
            .drop("first_day", "last_day")
            for table, subject in STATE_SUMS.items()
        }

    for table, subject in STATE_SUMS.items():
        warehouse.run(
            f"delete from {table} using extents where {table}.{subject} = extents.{subject} "
            "and day >= $since and day between first_day and last_day",
            extents=extents[subject],
            since=written["first_day"].min(),
        )
    done = 0
    for tables in map_timelines(warehouse, ranges, calendar, reaches, summed):
        for table, frame in tables.items():
            warehouse.append(table, frame)
        done += tables["machine_sums"]["machine_id"].n_unique()
        report(done / ranges.height)
    outranked = outranked_shifts(warehouse, calendars, written, reaches)
    update_total_sums(warehouse, calendars, written, outranked, breaks)
    update_loss_sums(warehouse, calendars, written)


def _touched_days(
    warehouse: Warehouse, calendars: Calendars, touched: pl.DataFrame, members: pl.DataFrame
) -> pl.DataFrame:
    """A station's capacity needs all of its machines, so they form one group with one extent.

    Where they work different shifts their days begin at different times: hence the `margin`.
    """
    first, last = pl.col("first"), pl.col("last")
    calendar = calendars.periods_around(*touched.select(first.min(), last.max()).row(0))
    machines = touched.join(members, on="machine_id", how="full", coalesce=True).with_columns(
        group_id=pl.coalesce("station_id", -pl.col("machine_id"))
    )
    machines = machines.with_columns(first.min().over("group_id"), last.max().over("group_id"))
    is_mixed = pl.col("calendar_id").n_unique().over("group_id") > 1
    margin = pl.duration(days=pl.col("margin"))
    return (
        with_calendar(warehouse, calendars, machines.drop_nulls("first"))
        .with_columns(margin=is_mixed.cast(pl.Int32) * 2)
        .select(
            "machine_id",
            "group_id",
            "margin",
            first_day=day_of(first, calendar) - margin,
            last_day=day_of(last, calendar) + margin,
        )
    )
