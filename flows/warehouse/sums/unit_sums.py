"""Recomputing the sums of counts and inspections, and of time by product and crew.

A row can change all that follows it: the next rise of a counter, the next test of a serial number,
the product of later rows. So the sums are made again from the first day affected to the last.
"""

from datetime import date, timedelta

import polars as pl

from ....schemas.kinds import LOGS
from ....schemas.states import PLANNED_STATES
from ....transforms.instants import DAY
from ....transforms.kpis.calendar import Calendars, day_end, day_of, day_start
from ....transforms.kpis.statements import statement
from ....transforms.kpis.timeline import CODES, time_within
from ..record.calendars import with_calendar, with_shift_codes
from ..record.sources import stored_sources
from ..record.subjects import define_subjects, station_members
from ..record.touched import note_changed_day
from ..store import Warehouse
from ..timeline.timelines import map_timelines
from .counters import LATE, counters_since, define_verdicts

UNIT_SUMS = ("source_sums", "unit_sums", "counter_events", "product_sums", "crew_sums")
# The `start` of a row with only a date lies within this of the time that it speaks of.
_DATED_MARGIN = 2 * DAY

_HAS_ROWS = """
    select exists (from counts_rows) or exists (from inspections_rows)
        or exists (from states_rows where product_id > 0 or crew_id > 0)
"""

# Rows that end after the touched time may have begun before it, or have been stored so.
_FIRST_AFFECTED = f"""
    select least(
        $touched - 1,
        (select min(began) from counts_rows where start >= $touched - {_DATED_MARGIN})
    )
"""
_FIRST_DAY_DRAWING = """
    select min(day) from (
        select day from source_sums where until >= $touched
        union all select day from counts_rows where start >= $touched
        union all select day from inspections_rows where start >= $touched
    )
"""
_EXTENT = """
    select
        least(min(first_start), (select min(began) from counts_rows),
            (select min(start) from reaches)),
        greatest(max(newest), (select max("end") from reaches))
    from spans semi join (from loads where list_contains($logs, kind)) using (load_id)
    where row_count > 0
"""
_PLACES = """
    create or replace temp table place_machines as
    with machines as (
        select kind, subject_id, subjects.calendar_id,
            coalesce(machine_id, subject_id) as machine_id
        from subjects left join members on is_station and station_id = subject_id
    )
    -- A station of one machine is that machine.
    select *, if(count(*) over (partition by kind, subject_id) = 1, machine_id, -subject_id)
        as place_id
    from machines;
    create or replace temp table places as
    select distinct kind, subject_id, place_id, calendar_id from place_machines
"""


def update_unit_sums(warehouse: Warehouse, calendars: Calendars) -> None:
    """The states must have been summed."""
    logs = [kind.name for kind in LOGS]
    query = "select min(first) from touched where list_contains($logs, kind)"
    if (touched := warehouse.value(query, logs=logs)) is None:
        return
    if warehouse.value("select exists (from total_sums where us > 0)"):
        # How much totals thin a shift's running time depends on the whole day.
        touched -= _DATED_MARGIN
    warehouse.define("unit_sources", _sources(warehouse))
    first_day, begins = _first_day(warehouse, calendars, touched)
    for table in UNIT_SUMS:
        if warehouse.value(f"delete from {table} where day >= $day", day=first_day):
            note_changed_day(warehouse, first_day)
    if not warehouse.value(_HAS_ROWS):
        return
    note_changed_day(warehouse, first_day)

    since = counters_since(warehouse, begins - _DATED_MARGIN, for_zeros=True)
    first, last = warehouse.rows(_EXTENT, logs=logs)[0]
    began = warehouse.value(_FIRST_AFFECTED, touched=since)
    periods = calendars.periods_around(min(max(first, began), last), last)
    define_subjects(warehouse, calendars)
    warehouse.run(_PLACES, members=station_members(warehouse, calendars))
    warehouse.define("stretches", _stretches(periods))

    def define(table: str, **given: int) -> None:
        query = statement(f"units/{table}")
        warehouse.run(f"create or replace temp table {table} as {query}", **given)

    define("unit_rows", since=since)
    define("place_periods", since=since)
    define("counter_readings", late=LATE)
    define_verdicts(warehouse)
    define("counter_rises", late=LATE)
    define("unit_pieces", begins=begins)
    spans = warehouse.frame(statement("units/spans_to_time"), first_day=first_day)
    warehouse.define("span_times", _timed(warehouse, calendars, spans, periods))
    define("all_unit_sums", since=since)
    for table in UNIT_SUMS:
        query = statement(f"units/{table}")
        given = {"since": since} if "$since" in query else {}
        warehouse.run(
            f"insert into {table} by name from ({query}) where day >= $first_day",
            first_day=first_day,
            **given,
        )
    for table in ("unit_rows", "counter_readings", "counter_rises", "unit_pieces", "all_unit_sums"):
        warehouse.run(f"drop table {table}")


def _sources(warehouse: Warehouse) -> pl.DataFrame:
    rows = [
        (
            *(key, s.cumulative, bool(s.counter_per_product), s.rollover, s.zeros),
            *(s.good_only, s.time_marks == "end", s.priority),
        )
        for key, s in stored_sources(warehouse).items()
    ]
    schema = pl.Schema(
        {
            "source_id": pl.Int32,
            "is_counter": pl.Boolean,
            "is_per_product": pl.Boolean,
            "rollover": pl.Float64,
            "zeros": pl.String,
            "is_good_only": pl.Boolean,
            "marks_end": pl.Boolean,
            "priority": pl.Int32,
        }
    )
    return pl.DataFrame(rows, schema=schema, orient="row")


def _first_day(warehouse: Warehouse, calendars: Calendars, touched: int) -> tuple[date, int]:
    """The first day whose sums may change, and the earliest instant of it in any calendar."""
    first = min(
        warehouse.value(_FIRST_AFFECTED, touched=touched),
        counters_since(warehouse, touched, for_zeros=False),
    )
    around = calendars.periods_around(first, first).filter(pl.col("end") > first)
    drawing = warehouse.value(_FIRST_DAY_DRAWING, touched=touched) or date.max
    day = min(*around["day"], drawing)
    return day, min(calendars.periods(day, day + timedelta(days=1))["start"])


def _stretches(periods: pl.DataFrame) -> pl.DataFrame:
    """The periods with breaks joined to their shifts."""
    shift = ("calendar_id", "day", "shift", "is_scheduled")
    return (
        periods.group_by(*shift, run=pl.struct(shift).rle_id())
        .agg(pl.col("start").min(), pl.col("end").max())
        .pipe(with_shift_codes)
        .drop("run")
    )


def _timed(
    warehouse: Warehouse, calendars: Calendars, spans: pl.DataFrame, periods: pl.DataFrame
) -> pl.DataFrame:
    """Adds to `spans` their machine's running, planned and working time."""
    state = pl.col("state")
    is_scheduled = pl.lit(periods["is_scheduled"]).gather(pl.col("period"))
    kinds = {
        # Outside the shifts, a list of stops says nothing of running.
        "running_us": (state == CODES["running"]) & (is_scheduled | ~pl.col("is_filler")),
        "planned_us": state.is_in([CODES[each] for each in PLANNED_STATES]),
        "working_us": is_scheduled & (state != CODES["planned_stop"]),
    }
    if spans.is_empty():
        return spans.with_columns(**dict.fromkeys(kinds, pl.lit(0, pl.Int64)))
    machines = spans.group_by("machine_id").agg(pl.col("start").min(), pl.col("end").max())
    ranges = with_calendar(warehouse, calendars, machines).with_columns(
        group_id="machine_id",
        start=day_start(day_of(pl.col("start"), periods), periods),
        end=day_end(day_of(pl.col("end") - 1, periods), periods),
    )

    def timed(timeline: pl.DataFrame) -> pl.DataFrame:
        own = spans.filter(pl.col("machine_id").is_in(timeline["machine_id"].unique().implode()))
        return time_within(timeline, own, **kinds)

    reaches = warehouse.frame("from reaches")
    return pl.concat(map_timelines(warehouse, ranges, periods, reaches, timed))
