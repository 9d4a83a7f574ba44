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

_NAMES = ("kind", "name", "station", "line")


def _frame(table: Table, rows: Iterable[dict[str, Any]], **more: pl.DataType) -> pl.DataFrame:
    return pl.DataFrame(list(rows), schema={**empty(table).schema, **more})


def subjects(plant: Plant, logged: Iterable[tuple[str, int, str]]) -> pl.DataFrame:
    """What each (kind of log, label id, name as written) stands for.

    Inspections may name a station's machine, and counts its station. Any other name is a station
    of its own, unless a listed station already has that name.
    """
    placed = [(station, line.name) for line in plant.lines for station in line.stations]
    stations = {name_key(s.name): (s.name, s.name, line) for s, line in placed}
    machines = {name_key(m): (m, s.name, line) for s, line in placed for m in s.machines}
    listed = {"machine": machines, "station": stations}
    known = {name: ChainMap(*(listed[each] for each in k.subjects)) for name, k in KINDS.items()}
    rows = []
    for kind, subject_id, name in logged:
        key = name_key(name)
        unlisted = (name, None if key in stations else name, None)
        rows.append((subject_id, kind, *known[kind].get(key, unlisted)))
    schema = pl.Schema({"subject_id": pl.Int32} | dict.fromkeys(_NAMES, pl.String))
    return pl.DataFrame(rows, schema=schema, orient="row")


def lines(plant: Plant) -> pl.DataFrame:
    rows = ({**line.model_dump(), "line": line.name} for line in plant.lines)
    return _frame(dimensions.LINES, rows)


def stations(plant: Plant, logged: pl.DataFrame) -> pl.DataFrame:
    """With `declared_qualified_rate`. `logged` is the result of `subjects`."""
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
        for line in plant.lines
        for index, station in enumerate(line.stations)
    ]
    unlisted = logged.filter(pl.col("line").is_null())["station"].drop_nulls().unique()
    rows = [*listed, *({"station": name, "machine_count": 1} for name in unlisted)]
    return _frame(dimensions.STATIONS, rows, declared_qualified_rate=pl.Float64())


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


def shifts(periods: pl.DataFrame) -> pl.DataFrame:
    """Also with `us` and `break_us`. Unscheduled time may lie in pieces from start to end."""
    length = pl.col("end") - pl.col("start")
    return (
        periods.group_by("day", "shift", "is_scheduled")
        .agg(
            start_time=pl.col("start").min().cast(pl.Datetime("us", "UTC")),
            end_time=pl.col("end").max().cast(pl.Datetime("us", "UTC")),
            us=length.sum(),
            break_us=(length * pl.col("is_break")).sum(),
        )
        .with_columns(
            shift_key=pl.format("{} {}", "day", "shift"),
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
        .group_by("day")
        .agg(working_minutes=working.sum() / 60e6)
        .with_columns(week=day.dt.truncate("1w"), month=day.dt.month_start())
    )


def with_wall_clock(frame: pl.DataFrame, timezone: str) -> pl.DataFrame:
    """Adds local_start and local_end to a frame with start_time and end_time."""
    return frame.with_columns(
        to_wall_clock(frame[f"{edge}_time"], zone_named(timezone)).alias(f"local_{edge}")
        for edge in ("start", "end")
    )
