"""The plant's lines, stations, machines and shifts, from plant.toml and the names in the logs."""

from collections import ChainMap
from collections.abc import Iterable
from typing import Any

import polars as pl

from ...schemas.catalog import dimensions
from ...schemas.catalog.checks import empty
from ...schemas.catalog.model import Table
from ...schemas.kinds import KINDS
from ...schemas.plant import Plant
from ...schemas.section import name_key
from ..zones import to_wall_clock, zone_named
from .calendar import Calendars

_NAMES = ("kind", "name", "station", "line")


def _frame(table: Table, rows: Iterable[dict[str, Any]], **more: pl.DataType) -> pl.DataFrame:
    return pl.DataFrame(list(rows), schema={**empty(table).schema, **more})


def subjects(calendars: Calendars, logged: Iterable[tuple[str, int, str]]) -> pl.DataFrame:
    """What each (kind of log, label id, name as written) stands for.

    Inspections may name a station's machine, and counts its station. Any other name is a station
    of its own, unless a listed station already has that name.
    """
    placed = [(station, line.name) for line in calendars.plant.lines for station in line.stations]
    stations = {name_key(s.name): (s.name, s.name, line, True) for s, line in placed}
    machines = {name_key(m): (m, s.name, line, False) for s, line in placed for m in s.machines}
    listed = {"machine": machines, "station": stations}
    known = {name: ChainMap(*(listed[each] for each in k.subjects)) for name, k in KINDS.items()}
    rows = []
    for kind, subject_id, name in logged:
        key = name_key(name)
        found = known[kind].get(key, (name, None if key in stations else name, None, False))
        calendar_id = calendars.of_station(name) if found[-1] else calendars.of(name)
        rows.append((subject_id, calendar_id, kind, *found))
    schema = pl.Schema(
        dict.fromkeys(("subject_id", "calendar_id"), pl.Int32())
        | dict.fromkeys(_NAMES, pl.String())
        | {"is_station": pl.Boolean()}
    )
    return pl.DataFrame(rows, schema=schema, orient="row")


def lines(plant: Plant) -> pl.DataFrame:
    rows = ({**line.model_dump(), "line": line.name} for line in plant.lines)
    return _frame(dimensions.LINES, rows)


def stations(calendars: Calendars, logged: pl.DataFrame) -> pl.DataFrame:
    """With `declared_qualified_rate` and `calendar_id`. `logged` is the result of `subjects`."""
    listed = [
        {
            **station.model_dump(),
            "station": station.name,
            "line": line.name,
            "position": index + 1,
            "machine_count": len(station.machines),
            "rework_to": station.rework_to and line.stations[line.position(station.rework_to)].name,
            "declared_qualified_rate": station.qualified_rate,
        }
        for line in calendars.plant.lines
        for index, station in enumerate(line.stations)
    ]
    unlisted = logged.filter(pl.col("line").is_null())["station"].drop_nulls().unique()
    rows = [*listed, *({"station": name, "machine_count": 1} for name in unlisted)]
    rows = [row | {"calendar_id": calendars.of_station(row["station"])} for row in rows]
    return _frame(
        dimensions.STATIONS, rows, declared_qualified_rate=pl.Float64(), calendar_id=pl.Int32()
    )


def machines(plant: Plant, logged: pl.DataFrame) -> pl.DataFrame:
    """`logged`: machine, station, line, first_day and last_day of those with a state log."""
    rows = {row["machine"]: row for row in logged.to_dicts()}
    for line in plant.lines:
        for station in line.stations:
            for machine in station.machines:
                place = {"machine": machine, "station": station.name, "line": line.name}
                rows[machine] = rows.get(machine, place) | {"rate_per_hour": station.rate_per_hour}
    return _frame(dimensions.MACHINES, rows.values())


def feeders(plant: Plant) -> pl.DataFrame:
    rows = (
        {
            **feeder.model_dump(),
            "feeder": feeder.name,
            "line": line.name,
            "station": station.name,
            "check_order": index + 1,
        }
        for line in plant.lines
        for station in line.stations
        for index, feeder in enumerate(station.feeders)
    )
    return _frame(dimensions.FEEDERS, rows)


def shifts(calendars: Calendars, periods: pl.DataFrame) -> pl.DataFrame:
    """For each calendar, also with `us`, `break_us` and `floating_break_us`.

    Unscheduled time may lie in pieces from start to end. Calendars share a `shift_key` for as
    long as their shifts of that day and name are alike.
    """
    length, calendar = pl.col("end") - pl.col("start"), pl.col("calendar_id")
    labels = {each: calendars.label(each) for each in range(len(calendars.scopes))}
    alike = (
        "day",
        "shift",
        "start_time",
        "end_time",
        "us",
        "break_us",
        "floating_break_us",
        "crew",
    )
    first = pl.col("first_calendar")
    label = pl.lit(pl.Series(labels.values(), dtype=pl.String)).gather(first)
    is_general = (first == 0) | (first.n_unique().over("day", "shift") == 1)
    return (
        periods.group_by("calendar_id", "day", "shift", "is_scheduled")
        .agg(
            start_time=pl.col("start").min().cast(pl.Datetime("us", "UTC")),
            end_time=pl.col("end").max().cast(pl.Datetime("us", "UTC")),
            us=length.sum(),
            break_us=(length * pl.col("is_break")).sum(),
            floating_break_us=pl.col("floating_break_us").max(),
            crew=pl.col("crew").drop_nulls().unique().sort().str.join(" + ").replace("", None),
        )
        .with_columns(first_calendar=calendar.min().over(alike))
        .with_columns(applies_to=pl.when(~is_general).then(label))
        .with_columns(
            shift_key=pl.concat_str(
                "day", "shift", pl.format("({})", "applies_to"), separator=" ", ignore_nulls=True
            ),
            minutes=pl.col("us") / 60e6,
            break_minutes=pl.col("break_us") / 60e6,
        )
    )


def days(shifts: pl.DataFrame) -> pl.DataFrame:
    working = (pl.col("us") - pl.col("break_us")) * pl.col("is_scheduled")
    day = pl.col("day")
    if shifts.is_empty():
        return empty(dimensions.DAYS)
    dates = shifts.select(day=pl.date_range(day.min(), day.max()))
    return (
        dates.join(shifts, on="day", how="left")
        .group_by("day", "calendar_id")
        .agg(working_minutes=working.sum() / 60e6)
        .group_by("day")
        .agg(pl.col("working_minutes").max())
        .with_columns(week=day.dt.truncate("1w"), month=day.dt.month_start())
    )


def with_wall_clock(frame: pl.DataFrame, timezone: str) -> pl.DataFrame:
    """Adds local_start and local_end to a frame with start_time and end_time."""
    return frame.with_columns(
        to_wall_clock(frame[f"{edge}_time"], zone_named(timezone)).alias(f"local_{edge}")
        for edge in ("start", "end")
    )
