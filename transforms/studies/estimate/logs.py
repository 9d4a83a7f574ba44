"""A window's frames as sums for each station, one value for each draw of the days."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ....schemas.states import UP_STATES
from ..window import INSPECTION_SUMS, MACHINE_SUMS, STARVATION_SUMS, Window
from .incomplete import Lacks, usable
from .resampling import Days, Draws

# A measured speed_share can take any value. Past this many levels they are rounded down.
_MOST_LEVELS = 200
_SLACK = 1e-6

Sums = Mapping[str, Draws]


@dataclass(frozen=True)
class Stretches:
    """When a station had how many machines up, and the time at each level: (draw, level)."""

    starts: NDArray[np.int64]
    ends: NDArray[np.int64]
    machines_up: NDArray[np.float64]
    levels: NDArray[np.float64]
    durations: NDArray[np.float64]
    days: int


@dataclass
class StationLog:
    """What is logged of one station. `times` adds `up_minutes` and `planned_minutes`."""

    times: Sums | None = None
    state_days: int = 0
    machines: frozenset[str] = frozenset()
    starvations: dict[str, Sums] = field(default_factory=dict)
    starvation_lengths: dict[str, NDArray[np.float64]] = field(default_factory=dict)
    inspections: Sums | None = None
    inspection_days: int = 0
    stretches: Stretches | None = None
    lacks: Lacks = field(default_factory=Lacks)


def station_logs(window: Window) -> defaultdict[str, StationLog]:
    window, lacks = usable(window)
    days = Days.of([window.machines, window.starvations, window.inspections, window.capacity])
    logs: defaultdict[str, StationLog] = defaultdict(StationLog)
    for station, each in lacks.items():
        logs[station].lacks = each

    up = pl.sum_horizontal(f"{state}_minutes" for state in UP_STATES)
    machines = window.machines.with_columns(
        up_minutes=up, planned_minutes=up + pl.col("down_minutes") + pl.col("setup_minutes")
    ).filter(pl.col("planned_minutes") > 0)
    columns = (*MACHINE_SUMS, "up_minutes", "planned_minutes")
    for (station,), sums, count in _sums(machines.sort("machine"), ["station"], columns, days):
        logs[station].times, logs[station].state_days = sums, count
    for station, machine in machines.select("station", "machine").unique().iter_rows():
        logs[station].machines |= {machine}

    by_source = ["station", "starved_by"]
    for (station, source), sums, _ in _sums(window.starvations, by_source, STARVATION_SUMS, days):
        logs[station].starvations[source] = sums
    for (station, source), rows in window.starvation_lengths.group_by(by_source):
        logs[station].starvation_lengths[source] = np.sort(rows["minutes"].to_numpy())

    for (station,), sums, count in _sums(window.inspections, ["station"], INSPECTION_SUMS, days):
        logs[station].inspections, logs[station].inspection_days = sums, count

    stretches = window.capacity.select("station", "day", "start", "end", "machines_up")
    for (station,), rows in stretches.filter(pl.col("end") > pl.col("start")).group_by("station"):
        logs[station].stretches = _stretches(rows, days)
    return logs


def _sums(
    frame: pl.DataFrame, keys: list[str], columns: tuple[str, ...], days: Days
) -> Iterator[tuple[tuple[str, ...], Sums, int]]:
    """For each group, its key, its columns' totals in each draw, and its number of days."""
    numbers = frame.select(pl.col(columns).cast(pl.Float64).fill_null(0)).to_numpy()
    day_indexes = days.index(frame["day"])
    for *key, members in frame.with_row_index().group_by(keys).agg("index").iter_rows():
        by_day = np.zeros((len(days.numbers), len(columns)))
        np.add.at(by_day, day_indexes[members], numbers[members])
        totals = dict(zip(columns, days.totals(np.ascontiguousarray(by_day.T)), strict=True))
        yield tuple(key), totals, len(set(day_indexes[members].tolist()))


def _stretches(rows: pl.DataFrame, days: Days) -> Stretches:
    starts, ends = rows["start"].to_numpy(), rows["end"].to_numpy()
    machines_up = np.maximum(rows["machines_up"].cast(pl.Float64).to_numpy().round(6), 0) + 0.0
    levels = np.sort(pl.Series(machines_up).unique().to_numpy())
    if len(levels) > _MOST_LEVELS:
        steps = max(1, _MOST_LEVELS // int(np.ceil(levels[-1])))
        steps = max(each for each in (1, 2, 5, 10, 20, 50, 100) if each <= steps)
        machines_up = np.floor(machines_up * steps + _SLACK) / steps
        levels = np.unique(machines_up)
    cells = np.searchsorted(levels, machines_up) * len(days.numbers) + days.index(rows["day"])
    by_day = np.bincount(cells, ends - starts, len(levels) * len(days.numbers)).reshape(
        len(levels), -1
    )
    logged_days = int(np.count_nonzero(by_day.any(axis=0)))
    return Stretches(
        starts, ends, machines_up, levels, days.totals(by_day.astype(np.float64)).T, logged_days
    )
