"""The example plant: its plant.toml, and logs simulated from known parameters."""

import tomllib
from datetime import UTC, timedelta
from importlib.resources import files
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import polars as pl

from ...reliability import simulation
from ...schemas.kinds import DEFAULT_LOGS
from ...schemas.lines import Line
from ...schemas.plant import Plant
from ...transforms.simulated_logs import (
    Products,
    SimulatedLogs,
    labelled,
    simulated_logs,
    working_periods,
)
from ...transforms.zones import to_wall_clock, zone_named


def write_demo_plant(folder: Path) -> None:
    """Write plant.toml and one CSV file of each kind of log for each production day."""
    source = files("plantkpi.data") / "demo"
    configuration = (source / "plant.toml").read_text(encoding="utf-8")
    truth = tomllib.loads((source / "truth.toml").read_text(encoding="utf-8"))
    plant = Plant.model_validate(tomllib.loads(configuration))
    logs = [
        _line_logs(plant, line, era, truth["seed"] + 100 * count + number)
        for number, line in enumerate(plant.lines)
        for count, era in enumerate(_eras(line, truth))
    ]
    zone = zone_named(plant.plant.timezone)
    for kind in DEFAULT_LOGS:
        rows = pl.concat([getattr(each, kind.name) for each in logs])
        _write_days(rows.sort(kind.time, maintain_order=True), zone, folder / "logs" / kind.name)
    for name, bad_rows in truth["bad_rows"].items():
        with (folder / "logs" / name).open("a", encoding="utf-8", newline="") as file:
            file.writelines(f"{row}\n" for row in bad_rows)
    (folder / "plant.toml").write_text(configuration, encoding="utf-8")


def _eras(line: Line, truth: dict[str, Any]) -> list[dict[str, Any]]:
    """The truth for the days before and after the lasting change, if that is on this line."""
    change, machines = truth["lasting_change"], truth["machines"]
    name, day = change["machine"], change["day"]
    if not any(name in station.machines for station in line.stations):
        return [truth]
    changed = machines | {name: machines[name] | change["to"]}
    return [
        truth | {"last_day": day - timedelta(days=1)},
        truth | {"first_day": day, "machines": changed},
    ]


def _line_logs(plant: Plant, line: Line, truth: dict[str, Any], seed: int) -> SimulatedLogs:
    """Each row has its production `day`."""
    machine = line.stations[0].machines[0]
    working = working_periods(plant, truth["first_day"], truth["last_day"], machine)
    working = working.with_columns(crew=_crew(truth))
    logs = simulated_logs(
        _true_line(line, truth),
        working,
        seed,
        truth["reasons"],
        products=_true_products(plant, line, truth),
        defects=truth["defects"],
        common_stops=_common_stops(line, truth, working),
    )
    groups = {reason: group for group, reasons in truth["groups"].items() for reason in reasons}
    group = pl.col("reason").replace_strict(groups, return_dtype=pl.String)
    return SimulatedLogs(
        labelled(logs.states.with_columns(group=group), "start", working, "day"),
        labelled(logs.inspections, "time", working, "day"),
        labelled(logs.counts, "time", working, "crew", "day"),
    )


def _common_stops(line: Line, truth: dict[str, Any], working: pl.DataFrame) -> pl.DataFrame | None:
    stops = truth["common_stops"].get(line.name)
    if not stops:
        return None
    start = pl.col("start").cast(working["start"].dtype)
    rows = [{**each, "start": each["start"].astimezone(UTC)} for each in stops]
    return (
        pl.DataFrame(rows)
        .with_columns(start, end=start + pl.duration(minutes="minutes"))
        .filter(start.is_between(working["start"].min(), working["end"].max()))
    )


def _crew(truth: dict[str, Any]) -> pl.Expr:
    week = pl.col("day").dt.week()
    crews = pl.col("shift").replace_strict(truth["crews"], return_dtype=pl.List(pl.String))
    return crews.list.get(week % crews.list.len())


def _speed_share(station: str, truth: dict[str, Any]) -> float:
    return float(truth["slow_stations"].get(station, truth["speed_share"]))


def _true_products(plant: Plant, line: Line, truth: dict[str, Any]) -> Products:
    stations = {station.name for station in line.stations}
    rates: dict[str, dict[str, float]] = {}
    for rate in plant.rates:
        if rate.product and rate.station in stations:
            true_rate = _speed_share(rate.station, truth) * 3600 / rate.seconds
            rates.setdefault(rate.product, {})[rate.station] = true_rate
    return Products(rates_per_hour=rates, **truth["products"][line.name])


def _true_line(line: Line, truth: dict[str, Any]) -> simulation.Line:
    stations = (
        simulation.Station(
            station.name,
            _speed_share(station.name, truth) * (station.rate_per_hour or 0),
            tuple(
                simulation.Machine(name, repair_cv=truth["repair_cv"], **truth["machines"][name])
                for name in station.machines
            ),
            buffer_after=station.buffer_after or 0,
            rework_to=station.rework_to,
            feeders=tuple(
                simulation.Feeder(each.name, buffer=each.buffer, **truth["feeders"][each.name])
                for each in station.feeders
            ),
            **truth["stations"].get(station.name, {}),
        )
        for station in line.stations
    )
    return simulation.Line(tuple(stations), line.failure_clock)


def _write_days(rows: pl.DataFrame, zone: ZoneInfo, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    local = rows.with_columns(
        to_wall_clock(each, zone) for each in rows.select(pl.selectors.datetime())
    )
    for (day,), part in local.partition_by("day", as_dict=True, include_key=False).items():
        part.write_csv(folder / f"{day}.csv", datetime_format="%Y-%m-%d %H:%M:%S")
