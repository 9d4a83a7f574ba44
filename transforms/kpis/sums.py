"""From the timeline to additive sums. Durations are whole microseconds, so they add up exactly."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ...schemas.states import STATES, UP_STATES
from ..instants import MINUTE
from .calendar import day_end, day_of
from .edges import Bools
from .timeline import CODES, NO_LABEL

FULL_SPEED = 1_000_000
LONGEST_DROPOUT = MINUTE
_state = pl.col("state")
_KEYS = ("machine_id", "period", "is_break", "state", "reason_id", "starved_by_id")


def _changes(*columns: str) -> pl.Expr:
    return pl.any_horizontal(pl.col(c).ne_missing(pl.col(c).shift()) for c in columns)


def _of_period(periods: pl.DataFrame, column: str) -> pl.Expr:
    return pl.lit(periods[column]).gather(pl.col("period")).alias(column)


def _in_state(state: str, column: str) -> pl.Expr:
    return (pl.col(column) * (_state == STATES.index(state))).sum()


@dataclass(frozen=True)
class StateSums:
    """The rows of the warehouse's tables of the same names."""

    machine_sums: pl.DataFrame
    cause_sums: pl.DataFrame
    feeder_starvations: pl.DataFrame


def state_sums(timeline: pl.DataFrame, periods: pl.DataFrame, micro_stop: int) -> StateSums:
    """Time and stretches by machine and shift, and by cause.

    Stretches are judged with unscheduled time and planned stops cut out, and count where they
    begin: `stretches` of one state, `source_stretches` also of one `starved_by`, and `stops` also
    of one reason. A stretch of down time shorter than `micro_stop` is a micro-stop.
    """
    segments = timeline.with_columns(
        _of_period(periods, "is_scheduled"), us=pl.col("end") - pl.col("start")
    )
    is_kept = pl.col("is_scheduled") & (_state != CODES["planned_stop"])
    kept = segments.filter(is_kept).with_columns(
        stretches=_changes("machine_id", "state"),
        source_stretches=_changes("machine_id", "state", "starved_by_id"),
        stops=_changes("machine_id", "state", "starved_by_id", "reason_id"),
    )
    stretch = kept["stretches"].cum_sum().to_numpy()
    length = np.bincount(stretch, weights=kept["us"].to_numpy())[stretch]
    kept = kept.with_columns(
        is_micro=(_state == CODES["down"]) & (length < micro_stop),
        dropouts=_ends_a_dropout(kept, length < LONGEST_DROPOUT),
    )
    cut_out = segments.with_columns(
        stretches=False,
        source_stretches=False,
        stops=pl.col("is_scheduled") & _changes("machine_id", "state", "reason_id"),
        is_micro=False,
        dropouts=False,
    ).filter(~is_kept)
    us = pl.col("us")
    sums = (
        pl.concat([kept, cut_out])
        .lazy()
        .select(
            *_KEYS,
            "us",
            pl.col("stretches", "source_stretches", "stops", "dropouts").cast(pl.Int32),
            micro_stop_us=us * pl.col("is_micro"),
            micro_stops=(pl.col("stretches") & pl.col("is_micro")).cast(pl.Int32),
            logged_us=us * pl.col("is_logged"),
            overlap_us=us * pl.col("is_overlap"),
        )
        .group_by(_KEYS)
        .sum()
        .collect()
        .with_columns(_of_period(periods, c) for c in ("day", "shift", "is_scheduled"))
    )
    return StateSums(_machine_sums(sums), _cause_sums(sums), _feeder_starvations(kept, periods))


def _ends_a_dropout(kept: pl.DataFrame, is_brief: Bools) -> Bools:
    """Where down time begins again after brief no_data."""
    begins = np.flatnonzero(kept["stretches"].to_numpy())
    state, machine = (kept[c].to_numpy()[begins] for c in ("state", "machine_id"))
    is_down, is_gap = state == CODES["down"], (state == CODES["no_data"]) & is_brief[begins]
    found = np.zeros(kept.height, bool)
    found[begins[2:]] = is_down[:-2] & is_gap[1:-1] & is_down[2:] & (machine[:-2] == machine[2:])
    return found


def _feeder_starvations(kept: pl.DataFrame, periods: pl.DataFrame) -> pl.DataFrame:
    return (
        kept.filter(pl.col("starved_by_id") != NO_LABEL)
        .group_by(pl.col("source_stretches").cum_sum())
        .agg(pl.col("machine_id", "period", "starved_by_id").first(), pl.col("us").sum())
        .select("machine_id", _of_period(periods, "day"), "starved_by_id", "us")
    )


def _machine_sums(sums: pl.DataFrame) -> pl.DataFrame:
    return sums.group_by("machine_id", "day", "shift", "is_scheduled").agg(
        *(_in_state(state, "us").alias(f"{state}_us") for state in STATES),
        pl.col("micro_stop_us", "micro_stops", "logged_us", "overlap_us", "dropouts").sum(),
        failures=_in_state("down", "stretches") - pl.col("micro_stops").sum(),
        starvations=_in_state("starved", "stretches"),
        setups=_in_state("setup", "stretches"),
        idles=_in_state("idle", "stretches"),
    )


def _cause_sums(sums: pl.DataFrame) -> pl.DataFrame:
    """Without bare breaks: those also fall on days for which no sums are stored."""
    return (
        sums.filter("is_scheduled", ~_state.is_in([CODES["running"], CODES["no_data"]]))
        .filter(~pl.col("is_break") | (pl.col("reason_id") != NO_LABEL))
        .group_by("machine_id", "day", "state", "reason_id", "starved_by_id")
        .agg(
            pl.col("us", "stops", "source_stretches").sum(),
            failures=_in_state("down", "stretches") - pl.col("micro_stops").sum(),
        )
    )


def capacity_steps(
    timeline: pl.DataFrame, periods: pl.DataFrame, members: pl.DataFrame
) -> pl.DataFrame:
    """How many machines of each station were up, in units of `FULL_SPEED`, from start to end.

    `members`: machine_id, station_id, machine_count and the station's calendar_id. A machine is not
    up outside its shifts. Left out: time in which any machine has no data in its shift, or none is
    at work.
    """
    if members.is_empty():
        timeline = timeline.clear()
    is_scheduled = _of_period(periods, "is_scheduled")
    is_up = is_scheduled & _state.is_in([CODES[state] for state in UP_STATES])
    tallies = ("up", "known", "working")
    changes = (
        timeline.lazy()
        .select(
            "machine_id",
            "start",
            "period",
            up=(is_up * pl.col("speed_share") * FULL_SPEED).round().cast(pl.Int64),
            known=((_state != CODES["no_data"]) | ~is_scheduled).cast(pl.Int32),
            working=(is_scheduled & (_state != CODES["planned_stop"])).cast(pl.Int32),
        )
        .filter(_changes("machine_id", "period", *tallies))
        .join(members.lazy(), on="machine_id", maintain_order="left")
        .with_columns(day=day_of(pl.col("start"), periods))
        .filter(_changes("machine_id", "day", *tallies))
        .with_columns(
            pl.col(c) - pl.col(c).shift(fill_value=0) * ~_changes("machine_id") for c in tallies
        )
        .sort("station_id", "start")
    )
    station, start = pl.col("station_id"), pl.col("start")
    is_last = station.ne_missing(station.shift(-1))
    return (
        changes.with_columns(pl.col(*tallies).cum_sum().over("station_id"))
        .filter(is_last | (start != start.shift(-1)))
        .with_columns(
            end=pl.when(is_last).then(day_end(pl.col("day"), periods)).otherwise(start.shift(-1))
        )
        .filter(pl.col("known") == pl.col("machine_count"), pl.col("working") > 0)
        .select("station_id", "day", "start", "end", "up")
        .collect(engine="in-memory")
    )
