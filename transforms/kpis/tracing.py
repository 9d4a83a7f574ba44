"""Tracing each station's waits along its line to the stops that caused them.

A blocked machine looks at the next station, and a starved one at the station before. That station
shows one cause at a time: its own stop or, if it waits too, what its wait was traced to. So one
pass from each end of the line follows every chain.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from ...schemas.lines import Line
from .instants import ALL_TIME, MINUTE
from .timeline import CODES, NO_LABEL, Ints

# Stands in the place of a state: a machine outside its own shifts.
UNSCHEDULED_CODE = len(CODES)
_LEAST_DELAY, _MOST_DELAY = 5 * MINUTE, 240 * MINUTE
_NONE = -1
_CAUSE = ("cause_station_id", "state", "reason_id", "starved_by_id")
# Of a station's machines, the one whose state comes first here speaks for it. One that runs
# outweighs a spare that stands idle, but not one that has broken down.
_WAITING, _DOWN, _SETUP, _UNFED, _WORKING, _IDLE, _UNKNOWN, _PLANNED, _AWAY = range(9)


@dataclass(frozen=True)
class TracedStation:
    """Label ids, and the delay in microseconds between this station and the next."""

    station_id: int
    machine_ids: tuple[int, ...]
    delay: int


def delays(line: Line) -> list[int]:
    """For each station, how long after a stop has ended the other side of its buffer may wait."""
    speeds = [s.rate_per_hour * len(s.machines) for s in line.stations if s.rate_per_hour]
    cycle = 60 * MINUTE / min(speeds) if speeds else 0
    return [
        round(min(max(((s.buffer_after or 0) + 1) * cycle, _LEAST_DELAY), _MOST_DELAY))
        for s in line.stations
    ]


def look_back(stations: Sequence[TracedStation]) -> int:
    """How far back the cause of a wait may lie: a delay, and a stop as long, at each step."""
    return 2 * sum(station.delay for station in stations[:-1])


@dataclass(frozen=True)
class _Steps:
    """A value from each start until the next. The first start lies before all time."""

    starts: Ints
    values: Ints

    @classmethod
    def of(cls, starts: Ints, ends: Ints, values: Ints) -> Self:
        """From spans in order, with `_NONE` between them."""
        edges = np.append(-ALL_TIME, np.column_stack([starts, ends]))
        values = np.append(_NONE, np.column_stack([values, np.full(len(values), _NONE)]))
        has_length = np.append(edges[1:] > edges[:-1], True)
        edges, values = edges[has_length], values[has_length]
        is_new = np.append(True, values[1:] != values[:-1])
        return cls(edges[is_new], values[is_new])

    def at(self, instants: Ints) -> Ints:
        return self.values[np.searchsorted(self.starts, instants, side="right") - 1]


def loss_sums(
    timeline: pl.DataFrame, periods: pl.DataFrame, stations: Sequence[TracedStation]
) -> pl.DataFrame:
    """Each station's planned time not spent running, by shift and cause: rows of `loss_sums`.

    `timeline` holds every machine of the line, logged or not. `stations` are in flow order.
    """
    segments, causes = _with_causes(timeline, periods, stations)
    machines = segments.partition_by("machine_id", as_dict=True)
    line = [[machines[(machine,)] for machine in station.machine_ids] for station in stations]
    gaps = [station.delay for station in stations[:-1]]
    lingers = ~np.isin(causes["state"].to_numpy(), [CODES["planned_stop"], UNSCHEDULED_CODE])
    own = segments.filter(
        pl.col("state").is_in([CODES["down"], CODES["setup"], CODES["idle"]])
        | (pl.col("starved_by_id") != NO_LABEL)
    )
    pieces = [
        own.select("station_id", "period", "cause", us=pl.col("end") - pl.col("start")),
        *_traced(line, [0, *gaps], CODES["starved"], lingers),
        *_traced(line[::-1], [0, *gaps[::-1]], CODES["blocked"], lingers),
    ]
    sums = pl.concat(pieces).group_by("station_id", "period", "cause").sum()
    sums = sums.hstack(periods.select("day", "shift", "is_scheduled")[sums["period"]])
    return (
        sums.hstack(causes[sums["cause"]])
        .filter("is_scheduled")
        .group_by("station_id", "day", "shift", *_CAUSE)
        .agg(pl.col("us").sum())
    )


def _with_causes(
    timeline: pl.DataFrame, periods: pl.DataFrame, stations: Sequence[TracedStation]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The segments, each with the row of the second frame that describes it as a cause."""
    station_of = {machine: s.station_id for s in stations for machine in s.machine_ids}
    station = pl.col("machine_id").replace_strict(station_of, return_dtype=pl.Int32)
    state, starved_by = pl.col("state"), pl.col("starved_by_id")
    works_overtime = (state == CODES["running"]) & ~pl.col("is_filler")
    is_away = ~pl.lit(periods["is_scheduled"]).gather(pl.col("period")) & ~works_overtime
    # To be starved by a station of the line is to wait for the main line.
    is_main = starved_by.is_in([*station_of, *station_of.values()])
    segments = timeline.select(
        *("machine_id", "period", "start", "end"),
        station_id=station,
        cause_station_id=station,
        state=pl.when(is_away).then(UNSCHEDULED_CODE).otherwise(state),
        reason_id=pl.when(is_away).then(NO_LABEL).otherwise("reason_id"),
        starved_by_id=pl.when(is_away | is_main).then(NO_LABEL).otherwise(starved_by),
    )
    causes = segments.select(_CAUSE).unique()
    numbered = causes.with_columns(cause=pl.int_range(pl.len(), dtype=pl.Int64))
    return segments.join(numbered, on=_CAUSE, maintain_order="left"), causes


def _traced(
    line: Sequence[Sequence[pl.DataFrame]], gaps: Sequence[int], wait: int, lingers: np.ndarray
) -> Iterator[pl.DataFrame]:
    """The time in the state `wait` by cause. Each station of `line` waits for the one before it."""
    ranks = np.full(UNSCHEDULED_CODE + 1, _WORKING)
    ranks[[CODES["down"], CODES["setup"], CODES["idle"], wait]] = _DOWN, _SETUP, _IDLE, _WAITING
    ranks[[CODES["no_data"], CODES["planned_stop"], UNSCHEDULED_CODE]] = _UNKNOWN, _PLANNED, _AWAY
    shown = _Steps(np.array([-ALL_TIME]), np.array([_NONE]))
    for machines, delay in zip(line, gaps, strict=True):
        views = []
        for segments in machines:
            start, end, own = (segments[c].to_numpy() for c in ("start", "end", "cause"))
            is_unfed = segments["starved_by_id"].to_numpy() != NO_LABEL
            rank = np.where(is_unfed, _UNFED, ranks[segments["state"].to_numpy()])
            # A machine without data may be waiting, so causes pass through it.
            may_wait = (rank == _WAITING) | (rank == _UNKNOWN)
            blamed = _lingering(shown, start[may_wait], end[may_wait], delay, lingers)
            cuts = blamed.starts[(blamed.starts > start[0]) & (blamed.starts < end[-1])]
            edges = _union([start, cuts, end[-1:]])
            segment = np.searchsorted(start, edges[:-1], side="right") - 1
            rank, found = rank[segment], blamed.at(edges[:-1])
            cause = np.where((rank == _WORKING) | (rank == _UNKNOWN), _NONE, own[segment])
            cause = np.where(may_wait[segment] & (found != _NONE), found, cause)
            yield (
                segments.select("station_id", "period")[segment]
                .with_columns(cause=pl.Series(cause), us=pl.Series(np.diff(edges)))
                .filter(pl.Series(rank == _WAITING))
            )
            views.append((edges, rank, cause))
        shown = _shown(views)


def _lingering(shown: _Steps, start: Ints, end: Ints, delay: int, lingers: np.ndarray) -> _Steps:
    """The causes as they reach a machine that waits from each `start` to its `end`.

    A stop of 3 minutes ends at 10:00, and the delay is 10 minutes. It is also the cause of the
    first 3 minutes that the machine waits between 10:00 and 10:10, unless another stop has begun.
    """
    stops = np.flatnonzero(shown.values != _NONE)
    if not len(stops) or not len(start):
        return shown
    began, ended, cause = shown.starts[stops], shown.starts[stops + 1], shown.values[stops]
    waited = np.append(0, np.cumsum(end - start))
    following = np.searchsorted(end, ended, side="right")
    so_far = waited[following] + np.maximum(ended - np.append(start, ALL_TIME)[following], 0)
    enough = so_far + np.minimum(ended - began, delay)
    last = np.searchsorted(waited, enough) - 1
    used_up = np.append(start, ALL_TIME)[last] + enough - waited[last]
    until = np.minimum(ended + delay * lingers[cause], np.append(began[1:], ALL_TIME))
    return _Steps.of(began, np.minimum(until, used_up), cause)


def _shown(views: Sequence[tuple[Ints, Ints, Ints]]) -> _Steps:
    """A station's one cause at each instant, from its machines' edges, ranks and causes."""
    edges = _union([own_edges for own_edges, _, _ in views])
    best, shown = np.full(len(edges) - 1, _AWAY + 1), np.full(len(edges) - 1, _NONE)
    for own_edges, rank, cause in views:
        places = np.searchsorted(edges, own_edges)
        span, lengths = slice(places[0], places[-1]), np.diff(places)
        rank = np.repeat(rank, lengths)
        shown[span] = np.where(rank < best[span], np.repeat(cause, lengths), shown[span])
        best[span] = np.minimum(rank, best[span])
    return _Steps.of(edges[:-1], edges[1:], shown)


def _union(runs: Sequence[Ints]) -> Ints:
    edges = np.sort(np.concatenate(runs), kind="stable")
    distinct: Ints = edges[np.append(True, edges[1:] != edges[:-1])]
    return distinct
