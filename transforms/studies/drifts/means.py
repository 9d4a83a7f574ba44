"""What lasting changes do to figures that rest on the window's means."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from ....reliability.forecast.history import History
from ..engines.changes import with_failures
from ..estimate.model import LineModel, StationModel, Stops
from ..shift_logs import ShiftLogs
from .measures import DOWN, FAILURES, REPAIRS, YIELD
from .search import Drift

_FIXES = {
    **dict.fromkeys((FAILURES, REPAIRS, DOWN), "halve_repair_time"),
    YIELD: "halve_defects",
}


def _latest(drifts: list[Drift]) -> dict[tuple[str, str], Drift]:
    """By station, and by the improvement that works on the same loss."""
    in_order = sorted(drifts, key=lambda drift: drift.day)
    return {(d.track.station, fix): d for d in in_order if (fix := _FIXES.get(d.track.watched))}


def as_now(
    model: LineModel,
    logged: LineModel,
    logs: ShiftLogs,
    drifts: list[Drift],
    history: History | None,
) -> LineModel:
    """With the means since the last change, wherever `history` does not replay the logs.

    A value that differs from the `logged` model's was set in `whatif`, and stays.
    """
    for (name, fix), drift in _latest(drifts).items():
        station, was = model.station(name), logged.station(name)
        if fix == _FIXES[YIELD]:
            if history is None and station.qualified_rate[0] == was.qualified_rate[0]:
                shifted = station.qualified_rate + drift.levels[1] - station.qualified_rate[0]
                station = replace(station, qualified_rate=np.clip(shifted, 0, 1))
        elif history is None or not all(history.stations[name].machines):
            station = _failing_as_since(station, was, logs.tallies.filter(station=name), drift.day)
        model = model.with_station(station)
    return model


def _failing_as_since(
    station: StationModel, was: StationModel, tallies: pl.DataFrame, day: date
) -> StationModel:
    count, down = pl.sum("failures"), pl.sum("down_minutes") - pl.sum("micro_stop_minutes")
    means = (count / pl.sum("up_minutes")).alias("often"), (down / count).alias("long")
    is_known = not (tallies["failures"].has_nulls() or tallies["down_minutes"].has_nulls())
    if not (station.failures and was.failures and is_known and tallies["failures"].sum()):
        return station
    since = tallies.filter(pl.col("day") >= day)
    now, ever = (np.array(t.select(means).row(0)) for t in (since, tallies))
    own, logged = station.failures, was.failures
    is_kept = own.per_minute[0] == logged.per_minute[0], own.minutes[0] == logged.minutes[0]
    often, long = np.where(is_kept, np.nan_to_num(now / ever, nan=1), 1)
    return with_failures(station, Stops(own.per_minute * often, own.minutes * long))


def with_outdated_last(improvements: pl.DataFrame, drifts: list[Drift]) -> pl.DataFrame:
    """The paper engines take the whole window, and would have a fixed machine fixed again."""
    if not (latest := _latest(drifts)):
        return improvements
    rows = improvements.sort("engine", "rank").to_dicts()
    is_outdated = []
    for row in rows:
        own = {fix: d for (station, fix), d in latest.items() if station == row["station"]}
        if row["engine"] == "simulated" or row["feeder"]:
            own = {}
        # More speed or another machine makes up for stops, as shorter repairs do.
        same = own.get(_FIXES[YIELD if row["change"] == _FIXES[YIELD] else FAILURES])
        is_outdated.append(bool(same and same.is_better))
        if drift := same or next(iter(own.values()), None):
            ranked = ", and is ranked last" if is_outdated[-1] else ""
            row["note"] = f"This gain rests partly on the time before a change{ranked}. "
            row["note"] += drift.sentence
    return (
        pl.DataFrame(rows, improvements.schema)
        .sort("engine", pl.Series(is_outdated, dtype=pl.Boolean), "rank")
        .with_columns(rank=pl.int_range(1, pl.len() + 1).over("engine"))
    )
