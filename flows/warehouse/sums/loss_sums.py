"""Recomputing what is stored of each line's joint timeline, on the days that were touched.

Every station is traced, since rates and products decide only later which one sets the pace.
"""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from math import ceil

import polars as pl

from ....schemas.lines import Line
from ....schemas.section import name_key
from ....transforms.instants import DAY
from ....transforms.kpis.active_periods import active_spans
from ....transforms.kpis.calendar import Calendars, day_end, day_start
from ....transforms.kpis.line_stops import line_stops
from ....transforms.kpis.tracing import TracedStation, delays, look_back, loss_sums
from ...digests import digest
from ..record.calendars import with_calendar
from ..record.labels import label_ids
from ..record.touched import note_changed_day
from ..store import Warehouse
from ..timeline.timelines import map_timelines
from .bottleneck_sums import telling_waits, update_bottleneck_sums

_TABLES = ("loss_sums", "planned_spans", "stop_spans", "active_spans", "wait_sums")
_SLICE_ROWS = 400_000
# A production day may begin late and end at midnight.
_SHORT_DAY = DAY // 2

# `written` holds the days of each machine whose other sums have just been written anew.
_EXTENTS = """
    with logged as (
        select group_id, min(day) as first_logged, max(day) as last_logged
        from machine_sums join machines using (machine_id) where logged_us > 0 group by group_id
    ),
    sizes as (
        select group_id, sum(row_count) as row_count
        from spans join loads using (load_id) join machines on subject_id = machine_id
        where kind = 'states' group by group_id
    ),
    touched_days as (
        select group_id, min(first_day - margin) as since, max(last_day + margin + reach) as until
        from written join machines using (machine_id) group by group_id
    )
    select group_id, since, until,
        greatest(since, first_logged) as first_day, least(until, last_logged) as last_day,
        row_count / (last_logged - first_logged + 1) as rows_a_day
    from touched_days left join logged using (group_id) left join sizes using (group_id)
"""

_ALL_DAYS = """
    select machine_id, min(day) as first_day, max(day) as last_day from machine_sums group by all
"""


def update_loss_sums(warehouse: Warehouse, calendars: Calendars, written: pl.DataFrame) -> None:
    """`written`: machine_id, first_day and last_day of the state sums that have changed."""
    lines = _lines(warehouse, calendars.plant.lines)
    compared = telling_waits(warehouse, lines)
    basis = digest(warehouse.fact("sums_basis"), lines, compared)
    if warehouse.fact("losses_basis") != basis:
        for table in (*_TABLES, "bottleneck_sums"):
            warehouse.run(f"delete from {table}")
        warehouse.set_fact("losses_basis", basis)
        written = warehouse.frame(_ALL_DAYS)
    if not lines or written.is_empty():
        return
    machines = _machines(warehouse, calendars, lines)
    written = written.select("machine_id", "first_day", "last_day")
    extents = warehouse.frame(_EXTENTS, machines=machines, written=written)
    if extents.is_empty():
        return
    for table in _TABLES:
        warehouse.run(
            f"delete from {table} using extents where {table}.station_id = extents.station_id "
            "and day between since and until",
            extents=extents.join(machines, on="group_id"),
        )
    # Where calendars differ, a change may bear on another station's day before.
    note_changed_day(warehouse, min(extents["since"]))
    reaches = warehouse.frame("from reaches")
    for days in _slices(extents.drop_nulls()):
        ranges = machines.join(days, on="group_id")
        for tables in _traced(warehouse, calendars, lines, compared, ranges, reaches):
            for table, rows in tables.items():
                warehouse.append(table, rows)
    changed = extents.join(machines, on="group_id").select("group_id", "station_id", "since")
    update_bottleneck_sums(warehouse, changed.unique())


def _lines(warehouse: Warehouse, lines: Sequence[Line]) -> list[list[TracedStation]]:
    stations = [station for line in lines for station in line.stations]
    names = [name for station in stations for name in (station.name, *station.machines)]
    ids = dict(zip(names, label_ids(warehouse, map(name_key, names)), strict=True))
    return [
        [
            TracedStation(ids[s.name], tuple(ids[machine] for machine in s.machines), delay)
            for s, delay in zip(line.stations, delays(line), strict=True)
        ]
        for line in lines
    ]


def _machines(
    warehouse: Warehouse, calendars: Calendars, lines: list[list[TracedStation]]
) -> pl.DataFrame:
    """A line is a group. A stop bears on `reach` later days, and calendars differ by `margin`."""
    rows = [
        (machine, station.station_id, index, ceil(look_back(line) / _SHORT_DAY))
        for index, line in enumerate(lines)
        for station in line
        for machine in station.machine_ids
    ]
    schema = dict.fromkeys(("machine_id", "station_id", "group_id", "reach"), pl.Int32)
    machines = with_calendar(warehouse, calendars, pl.DataFrame(rows, schema, orient="row"))
    is_mixed = pl.col("calendar_id").n_unique().over("group_id") > 1
    return machines.with_columns(margin=is_mixed.cast(pl.Int32) * 2)


def _slices(extents: pl.DataFrame) -> list[pl.DataFrame]:
    """Cuts each line's days into runs that fit in memory. A slice has one run of each line."""
    rows = []
    for line in extents.iter_rows(named=True):
        first, last = line["first_day"], line["last_day"]
        step = max(int(_SLICE_ROWS / max(line["rows_a_day"], 1)), 1)
        for index, skipped in enumerate(range(0, (last - first).days + 1, step)):
            until = min(skipped + step - 1, (last - first).days)
            rows.append(
                (index, line["group_id"], first + timedelta(skipped), first + timedelta(until))
            )
    schema = {"slice": pl.Int32, "group_id": pl.Int32, "first_day": pl.Date, "last_day": pl.Date}
    return pl.DataFrame(rows, schema, orient="row").partition_by("slice", include_key=False)


def _traced(
    warehouse: Warehouse,
    calendars: Calendars,
    lines: list[list[TracedStation]],
    compared: list[list[TracedStation]],
    ranges: pl.DataFrame,
    reaches: pl.DataFrame,
) -> Iterator[dict[str, pl.DataFrame]]:
    first, last, margin = pl.col("first_day"), pl.col("last_day"), pl.col("margin")
    since = first - pl.duration(days=margin + pl.col("reach"))
    until = last + pl.duration(days=margin)
    edges = ranges.select(since.min().dt.epoch("us"), until.max().dt.epoch("us")).row(0)
    periods = calendars.periods_around(*edges)
    built = ranges.select(
        *("machine_id", "group_id", "calendar_id"),
        start=day_start(since, periods),
        end=day_end(until, periods),
    )

    def summed(timeline: pl.DataFrame) -> dict[str, pl.DataFrame]:
        parts: dict[str, list[pl.DataFrame]] = {table: [] for table in _TABLES}
        present = ranges.filter(
            pl.col("machine_id").is_in(timeline["machine_id"].unique().implode())
        )
        for (index, *days), own in present.group_by("group_id", "first_day", "last_day"):
            segments = timeline.filter(pl.col("machine_id").is_in(own["machine_id"].implode()))
            given = (segments, periods, lines[index])
            active = active_spans(segments, periods, compared[index])
            tables = {"loss_sums": loss_sums(*given), **line_stops(*given), **active}
            for table, rows in tables.items():
                parts[table].append(rows.filter(pl.col("day").is_between(*days)))
        return {table: pl.concat(rows) for table, rows in parts.items()}

    return map_timelines(warehouse, built, periods, reaches, summed)
