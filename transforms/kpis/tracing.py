"""Tracing each station's waits along its line to the stops that caused them.

A blocked machine looks at the next station, and a starved one at the station before. That station
shows one cause at a time: its own stop or, if it waits too, what its wait was traced to. So one
pass from each end of the line follows every chain.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...schemas.lines import Line
from ..instants import ALL_TIME, MINUTE
from .edges import Bools, Ints, aranges, is_new, union
from .timeline import CODES, NO_LABEL

# Stands in the place of a state: a machine outside its own shifts.
UNSCHEDULED_CODE = len(CODES)
_LEAST_DELAY, _MOST_DELAY = 5 * MINUTE, 240 * MINUTE
_NONE = -1
_STATE_CODES = np.arange(UNSCHEDULED_CODE + 1)
_IS_STOP = np.isin(_STATE_CODES, [CODES["down"], CODES["setup"], CODES["idle"]])
_LINGERS = ~np.isin(_STATE_CODES, [CODES["planned_stop"], UNSCHEDULED_CODE])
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
    def between(cls, edges: Ints, values: Ints) -> Self:
        """From the value between each two edges, with `_NONE` before and after them."""
        values = np.concatenate([[_NONE], values, [_NONE]])
        changes = np.flatnonzero(is_new(values))
        return cls(np.append(-ALL_TIME, edges).take(changes), values.take(changes))

    @classmethod
    def of(cls, starts: Ints, ends: Ints, values: Ints) -> Self:
        """From spans in order, with `_NONE` between them."""
        edges, filled = np.empty(2 * len(starts), np.int64), np.full(2 * len(starts) - 1, _NONE)
        edges[::2], edges[1::2], filled[::2] = starts, ends, values
        kept = np.flatnonzero(edges[1:] > edges[:-1])
        return cls.between(np.append(edges.take(kept), edges[-1]), filled.take(kept))


class _Segments(NamedTuple):
    """One machine's, in order and without gaps.

    `place` numbers the station and the shift that a segment counts in, and is `_NONE` outside
    shifts. `cause` numbers the station, reason, feeder and state that it stands for as a cause.
    """

    start: Ints
    end: Ints
    state: NDArray[np.uint8]
    is_unfed: Bools
    place: Ints
    cause: Ints


def loss_sums(
    timeline: pl.DataFrame, periods: pl.DataFrame, stations: Sequence[TracedStation]
) -> pl.DataFrame:
    """Each station's planned time not spent running, by shift and cause: rows of `loss_sums`.

    `timeline` holds every machine of the line, logged or not. `stations` are in flow order.
    """
    # Calendars may differ within a station, and its shifts of one name count together.
    first_period = pl.col("index").first().over("day", "shift").cast(pl.Int64)
    shifts = periods.with_row_index().select(
        pl.when("is_scheduled").then(first_period).otherwise(_NONE)
    )
    reasons, feeders = (timeline[c].to_numpy().max() + 1 for c in ("reason_id", "starved_by_id"))
    sizes = (len(stations), int(reasons), int(feeders), len(_STATE_CODES))
    line = _segments(timeline, shifts.to_series().to_numpy(), stations, sizes)
    gaps = [station.delay for station in stations[:-1]]
    pieces = [
        *(_own_stops(machine) for machines in line for machine in machines),
        *_traced(line, [0, *gaps], CODES["starved"]),
        *_traced(line[::-1], [0, *gaps[::-1]], CODES["blocked"]),
    ]
    place, cause, us = map(np.concatenate, zip(*pieces, strict=True))
    lost = pl.LazyFrame({"place": place, "cause": cause, "us": us})
    sums = lost.filter(pl.col("place") != _NONE).group_by("place", "cause").sum().collect()
    period, station = np.divmod(sums["place"].to_numpy(), len(stations))
    cause_station, reason, feeder, state = np.unravel_index(sums["cause"].to_numpy(), sizes)
    ids = np.array([station.station_id for station in stations], np.int32)
    return periods.select("day", "shift")[period].with_columns(
        station_id=ids[station],
        cause_station_id=ids[cause_station],
        state=state.astype(np.uint8),
        reason_id=reason.astype(np.int32),
        starved_by_id=feeder.astype(np.int32),
        us=sums["us"],
    )


def _segments(
    timeline: pl.DataFrame,
    shifts: Ints,
    stations: Sequence[TracedStation],
    sizes: tuple[int, ...],
) -> list[list[_Segments]]:
    """Of each station's machines. `sizes` are how many values each part of a cause can take."""
    machines = timeline["machine_id"].to_numpy()
    names = ("period", "start", "end", "state", "reason_id", "starved_by_id", "is_filler")
    columns = [timeline[name].to_numpy() for name in names]
    # To be starved by a station of the line is to wait for the main line.
    is_feeder = np.ones(sizes[2], bool)
    main = (key for s in stations for key in (s.station_id, *s.machine_ids))
    is_feeder[[key for key in main if key < len(is_feeder)]] = False

    def of(machine: int, station: int) -> _Segments:
        own = slice(*np.searchsorted(machines, np.array([machine, machine + 1], machines.dtype)))
        period, start, end, state, reason, feeder, is_filler = (each[own] for each in columns)
        shift = shifts.take(period)
        works_overtime = (state == CODES["running"]) & ~is_filler
        is_there = (shift != _NONE) | works_overtime
        state = np.where(is_there, state, UNSCHEDULED_CODE)
        reason = np.where(is_there, reason, NO_LABEL)
        feeder = np.where(is_there & is_feeder.take(feeder), feeder, NO_LABEL)
        place = np.where(shift == _NONE, _NONE, shift * len(stations) + station)
        cause = np.ravel_multi_index((np.full(len(state), station), reason, feeder, state), sizes)
        return _Segments(start, end, state, feeder != NO_LABEL, place, cause)

    return [[of(machine, at) for machine in s.machine_ids] for at, s in enumerate(stations)]


def _own_stops(machine: _Segments) -> tuple[Ints, Ints, Ints]:
    at = np.flatnonzero(_IS_STOP.take(machine.state) | machine.is_unfed)
    return machine.place[at], machine.cause[at], machine.end[at] - machine.start[at]


def _traced(
    line: Sequence[Sequence[_Segments]], gaps: Sequence[int], wait: int
) -> Iterator[tuple[Ints, Ints, Ints]]:
    """Place, cause and length of the time in the state `wait`.

    Each station of `line` waits for the one before it.
    """
    ranks = np.full(len(_STATE_CODES), _WORKING, np.int8)
    ranks[[CODES["down"], CODES["setup"], CODES["idle"], wait]] = _DOWN, _SETUP, _IDLE, _WAITING
    ranks[[CODES["no_data"], CODES["planned_stop"], UNSCHEDULED_CODE]] = _UNKNOWN, _PLANNED, _AWAY
    shown = _Steps(np.array([-ALL_TIME]), np.array([_NONE]))
    for machines, delay in zip(line, gaps, strict=True):
        views = []
        for start, end, state, is_unfed, place, own in machines:
            rank = ranks.take(state)
            rank[is_unfed] = _UNFED
            # A machine without data may be waiting, so causes pass through it.
            waits = np.flatnonzero((rank == _WAITING) | (rank == _UNKNOWN))
            since, until = start[waits], end[waits]
            blamed = _lingering(shown, since, until, delay)
            # Each wait falls into a piece for each step that it meets.
            first = np.searchsorted(blamed.starts, since, side="right") - 1
            past = np.searchsorted(blamed.starts, until)
            pieces = np.ones(len(start), np.int64)
            pieces[waits] = past - first
            segment, step = np.repeat(np.arange(len(start)), pieces), aranges(first, past)
            edges, rank = np.append(start.take(segment), end[-1]), rank.take(segment)
            cause = own.take(segment)
            cause[np.flatnonzero((rank == _WORKING) | (rank == _UNKNOWN))] = _NONE
            at = np.flatnonzero((rank == _WAITING) | (rank == _UNKNOWN))
            edges[at] = np.maximum(edges[at], blamed.starts[step])
            found = blamed.values[step]
            cause[at] = np.where(found == _NONE, cause[at], found)
            at = at[rank[at] == _WAITING]
            yield place[segment[at]], cause[at], edges[at + 1] - edges[at]
            views.append((edges, rank, cause))
        shown = _shown(views)


def _lingering(shown: _Steps, start: Ints, end: Ints, delay: int) -> _Steps:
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
    lingers = _LINGERS.take(cause % len(_STATE_CODES))
    until = np.minimum(ended + delay * lingers, np.append(began[1:], ALL_TIME))
    return _Steps.of(began, np.minimum(until, used_up), cause)


def _shown(views: Sequence[tuple[Ints, NDArray[np.int8], Ints]]) -> _Steps:
    """A station's one cause at each instant, from its machines' edges, ranks and causes."""
    if len(views) == 1:
        return _Steps.between(views[0][0], views[0][2])
    edges, own_places = union(*(own_edges for own_edges, _, _ in views))
    best, shown = np.full(len(edges) - 1, _AWAY + 1), np.full(len(edges) - 1, _NONE)
    for places, (_, rank, cause) in zip(own_places, views, strict=True):
        span, lengths = slice(places[0], places[-1]), np.diff(places)
        rank = np.repeat(rank, lengths)
        shown[span] = np.where(rank < best[span], np.repeat(cause, lengths), shown[span])
        best[span] = np.minimum(rank, best[span])
    return _Steps.between(edges, shown)
