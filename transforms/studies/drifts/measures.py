"""What is watched for lasting changes, day by day."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from ....reliability.forecast.chance import Floats
from ....reliability.forecast.drift import Series
from ....reliability.forecast.history import Measure
from ..shift_logs import ShiftLogs

_MOST_PRODUCTS = 8
_MIX = [f"mix_{rank}" for rank in range(_MOST_PRODUCTS)]
_LEAST_MINUTES = 15
_MOST_UNKNOWN = 0.1
Columns = dict[str, Any]


@dataclass(frozen=True)
class Watched:
    """`words` has a place for each of the levels. `part` is what it changes in the replay."""

    name: str
    part: Measure
    unit: str
    words: str
    least_factor: float
    more_is_better: bool = False


_OFTEN = "times an hour"
FAILURES = Watched("failure_rate", "stops", "an hour", f"fails {{}} {_OFTEN}", 1.3)
MICRO_STOPS = Watched("micro_stop_rate", "stops", "an hour", f"stops briefly {{}} {_OFTEN}", 1.3)
REPAIRS = Watched("repair_time", "stops", "minutes", "takes {} minutes to repair", 1.4)
SETUPS = Watched("setup_time", "stops", "minutes", "takes {} minutes to set up", 1.3)
DOWN = Watched("down_share", "stops", "share", "is down {} of the time", 1.3)
SPEED = Watched("speed", "speed", "share", "runs at {} of its rated speed", 1.025, True)
UNRATED_SPEED = Watched("speed", "speed", "an hour", "runs at {} units an hour", 1.025, True)
YIELD = Watched("yield", "yield", "share", "has a yield of {}", 1.3, True)
OUTPUT = Watched("output", "speed", "a day", "makes {} units a day", 1.05, True)


class Track(NamedTuple):
    """`machine` is None for a whole station. `hides_waits`: others' stops may move it too.

    The series of `YIELD` is the share that failed.
    """

    station: str
    machine: str | None
    watched: Watched
    series: Series
    hides_waits: bool = False


def tracks(logs: ShiftLogs) -> Iterator[Track]:
    for (station, machine), days in _each(logs.tallies, "station", "machine"):
        for watched, series in _stops(days):
            yield Track(station, machine, watched, series)
    inspected = _by_day(logs.units.drop_nulls(["passed", "failed"]), "station", "passed", "failed")
    for (station,), days in _each(inspected, "station"):
        units = days["passed"] + days["failed"]
        series = _series(
            YIELD, days, days["failed"], units, least_difference=0.003, counts_events=True
        )
        yield Track(station, None, YIELD, series)
    yield from _speeds(logs)


def _each(frame: pl.DataFrame, *keys: str) -> Iterator[tuple[tuple[str, ...], Columns]]:
    """As arrays, since a frame for each of a thousand machines would be slow."""
    frame = frame.sort(*keys, "day").with_columns(pl.col("day").cast(pl.Int64))
    arrays = {name: frame[name].to_numpy() for name in frame.columns if name not in keys}
    start = 0
    for *key, count in frame.group_by(keys, maintain_order=True).len().iter_rows():
        yield tuple(key), {name: each[start : start + count] for name, each in arrays.items()}
        start += count


def _series(
    watched: Watched,
    days: Columns,
    amount: Floats,
    exposure: Floats,
    *views: tuple[Floats, Floats],
    **options: Any,
) -> Series:
    kept = np.logical_and.reduce([(a >= 0) & (e > 0) for a, e in ((amount, exposure), *views)])
    mix = np.column_stack([days[name][kept] for name in _MIX]) if _MIX[0] in days else None
    return Series(
        *(days["day"][kept], amount[kept], exposure[kept], watched.least_factor),
        other_views=tuple((a[kept], e[kept]) for a, e in views),
        mix=mix,
        **options,
    )


def _stops(days: Columns) -> Iterator[tuple[Watched, Series]]:
    """Others' stops turn running into waiting. So a rate must change against both clocks."""
    ran = days["running_minutes"] >= _LEAST_MINUTES
    running, up = (np.where(ran, days[f"{name}_minutes"], 0) for name in ("running", "up"))
    for watched, count in ((FAILURES, days["failures"]), (MICRO_STOPS, days["micro_stops"])):
        yield watched, _series(watched, days, count, up / 60, (count, running), counts_events=True)
    down = days["down_minutes"]
    for watched, minutes, count in (
        (REPAIRS, down - days["micro_stop_minutes"], days["failures"]),
        (SETUPS, days["setup_minutes"], days["setups"]),
    ):
        yield watched, _series(watched, days, minutes, count * (minutes > 0), is_mean_length=True)
    if np.isnan(days["failures"]).any():
        view = (down, running + down)
        yield DOWN, _series(DOWN, days, down, (up + down) * ran, view, least_difference=0.005)


def _by_day(units: pl.DataFrame, key: str, *sums: str) -> pl.DataFrame:
    """The sums, NULL where a part is, and the share of each of the commonest products."""
    size = pl.sum_horizontal(name for name in sums if name != "ideal_minutes")
    ranked = pl.struct(-pl.col("total"), "product").rank("dense").over(key) - 1
    return (
        units.sort(key, "day", "shift", "product")
        .with_columns(size=size, total=size.sum().over(key, "product"))
        .with_columns(rank=ranked)
        .group_by(key, "day")
        .agg(
            *(pl.when(~pl.col(name).has_nulls()).then(pl.col(name).sum()) for name in sums),
            *(
                ((pl.col("size") * (pl.col("rank") == rank)).sum() / pl.sum("size")).alias(name)
                for rank, name in enumerate(_MIX)
            ),
        )
    )


def _speeds(logs: ShiftLogs) -> Iterator[Track]:
    """By machine where the counts name one, and else by station. Inspections may be samples."""
    made, times = ("units_made", "ideal_minutes"), logs.tallies
    counted = logs.units.filter(pl.col("counted").is_not_null().any().over("station", "day"))
    own = _by_day(logs.machine_units, "machine", *made)
    by_machine = own.join(times, on=["machine", "day"])
    whole = (
        times.with_columns(machines=pl.col("machine").n_unique().over("station"))
        .group_by("station", "day")
        .agg(
            pl.col("running_minutes", "up_minutes", "unknown_minutes", "down_minutes").sum(),
            is_whole=pl.len() == pl.first("machines"),
        )
    )
    stations = _by_day(counted.drop_nulls("units_made"), "station", *made)
    stations = stations.join(by_machine, on="station", how="anti")
    by_station = stations.join(whole.filter("is_whole"), on=["station", "day"])
    for (station, machine), days in _each(by_machine, "station", "machine"):
        yield _speed(station, machine, days)
    for (station,), days in _each(by_station, "station"):
        yield _speed(station, None, days)
    for (station,), days in _each(stations.join(times, on="station", how="anti"), "station"):
        units, ideal = days["units_made"], days["ideal_minutes"]
        worked = (units > 0) * 1.0
        views = [] if np.isnan(ideal).any() else [(ideal, worked)]
        yield Track(station, None, OUTPUT, _series(OUTPUT, days, units, worked, *views), True)


def _speed(station: str, machine: str | None, days: Columns) -> Track:
    units, ideal, running = days["units_made"], days["ideal_minutes"], days["running_minutes"]
    # Units may have been made in time without data.
    unknown = days["unknown_minutes"] - np.median(days["unknown_minutes"])
    is_usable = (running >= _LEAST_MINUTES) & (units > 0) & (unknown <= _MOST_UNKNOWN * running)
    hides_waits = bool(np.allclose(running, days["up_minutes"]))
    running = running * is_usable
    if np.isnan(ideal).mean() > 0.5:
        series = _series(UNRATED_SPEED, days, units, running / 60)
        return Track(station, machine, UNRATED_SPEED, series, hides_waits)
    # A new rate in plant.toml moves the first view only.
    series = _series(SPEED, days, ideal, running, (units, running))
    return Track(station, machine, SPEED, series, hides_waits)
