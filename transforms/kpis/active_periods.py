"""Shifting bottlenecks: Roser, Nakano and Tanaka, "Shifting bottleneck detection", 2002.

An active period is all that a station does between two waits. It pauses, and does not end, while
the station is off work or has no data. Its whole length counts, so later days bear on earlier ones.
Hence two steps: `active_spans` keeps what may matter of each day, and `bottleneck_sums` joins days.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..instants import ALL_TIME
from .edges import Bools, Ints, aranges, edges_of, is_new, union
from .timeline import CODES
from .tracing import TracedStation

# Of parallel machines the highest speaks for the station: one that waits shows capacity to spare.
_PAUSED, _IDLE, _ACTIVE, _WAITING = range(4)
_RANKS = np.full(len(CODES), _PAUSED, np.int8)
_RANKS[CODES["idle"]] = _IDLE
_RANKS[[CODES["running"], CODES["down"], CODES["setup"]]] = _ACTIVE
_RANKS[[CODES["blocked"], CODES["starved"]]] = _WAITING


def active_spans(
    timeline: pl.DataFrame, periods: pl.DataFrame, stations: Sequence[TracedStation]
) -> dict[str, pl.DataFrame]:
    """The rows of `active_spans` and `wait_sums`, from the machines of `stations` alone."""
    period = timeline["period"].to_numpy()
    machine, start, end = (timeline[c].to_numpy() for c in ("machine_id", "start", "end"))
    rank = _RANKS.take(timeline["state"].to_numpy())
    rank *= periods["is_scheduled"].to_numpy().take(period)
    day = periods["day"].to_physical().to_numpy().take(period)
    # A machine's segments have no gaps, so each run of them ends where the next begins.
    is_first = is_new(machine, rank, day)
    first, last = np.flatnonzero(is_first), np.flatnonzero(np.roll(is_first, -1))
    compared = [key for station in stations for key in station.machine_ids]
    kept = (rank[first] != _PAUSED) & np.isin(machine[first], compared)
    first, last = first[kept], last[kept]
    machine, rank, start, end = machine[first], rank[first], start[first], end[last]
    days = _line_days(start, day[first].astype(np.int64))
    parts = []
    for station in stations:
        own = np.flatnonzero(np.isin(machine, station.machine_ids))
        parts.append(_runs(station.station_id, start[own], end[own], rank[own], days))
    spans, sums = (pl.concat(frames, rechunk=True) for frames in zip(*parts, strict=True))
    sums = sums.join(_working_time(spans), on="day", how="left").fill_null(0)
    keys = ("station_id", "day")
    # A period that lies within a day and is outdone throughout will never be a bottleneck.
    is_open = (pl.col("waits_before") == 0) | (pl.col("waits_before") == pl.col("waits"))
    spans = spans.filter(is_open | pl.lit(pl.Series(_is_longest(spans, *keys, "waits_before"))))
    date = pl.col("day").cast(pl.Date)
    return {
        "active_spans": spans.select("station_id", date, "start", "end", "waits_before"),
        "wait_sums": sums.select("station_id", date, "waits", "working_us"),
    }


def bottleneck_sums(spans: pl.DataFrame) -> pl.DataFrame:
    """Each station's `sole_us` and `shifting_us` by day.

    `spans` are one line's, in order of station and time. `waits_before` runs on from day to day.
    """
    spans = spans.filter(pl.Series(_is_longest(spans, "station_id", "waits_before")))
    edges, (first, past) = union(spans["start"].to_numpy(), spans["end"].to_numpy())
    began, ended = (np.bincount(each, minlength=len(edges)) for each in (first, past))
    is_sole = np.cumsum(began - ended)[:-1] == 1
    sole_until = np.append(0, np.cumsum(np.diff(edges) * is_sole))
    sole = pl.col("sole_us")
    return (
        spans.with_columns(sole_us=sole_until[past] - sole_until[first])
        .group_by("station_id", "day")
        .agg(sole.sum(), shifting_us=(pl.col("end") - pl.col("start") - sole).sum())
    )


def _line_days(start: Ints, day: Ints) -> tuple[Ints, Ints]:
    """When each day begins, and its number. Where calendars differ, the first machine begins it."""
    first = np.flatnonzero(is_new(day))
    days, places = np.unique(day[first], return_inverse=True)
    begins = np.full(len(days), ALL_TIME)
    np.minimum.at(begins, places, np.minimum.reduceat(start, first))
    # A day that another calendar has already left behind has no time of its own.
    return np.minimum.accumulate(begins[::-1])[::-1], days


def _runs(
    station_id: int, start: Ints, end: Ints, rank: NDArray[np.int8], days: tuple[Ints, Ints]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """From the runs of a station's machines: its active spans, and its waits by day."""
    begins, numbers = days
    edges, (first, past, day_places) = edges_of(start, end, begins)
    shown = np.full(len(edges), _PAUSED, np.int8)
    np.maximum.at(shown, aranges(first, past), np.repeat(rank, past - first))
    day = np.repeat(np.arange(len(begins)), np.diff(day_places, append=len(edges)))
    changes = np.flatnonzero(is_new(shown, day))
    runs = np.flatnonzero(shown[changes] != _PAUSED)
    first, past = changes[runs], changes[runs + 1]
    day, is_wait = day[first], shown[first] != _ACTIVE
    waits = np.bincount(day[is_wait], minlength=len(begins))
    active = np.flatnonzero(~is_wait)
    earlier = active - np.arange(len(active)) - (np.cumsum(waits) - waits)[day[active]]

    def of_days(at: Ints, **more: Ints) -> pl.DataFrame:
        ids = np.full(len(at), station_id, np.int32)
        columns = {"station_id": ids, "day": numbers[at].astype(np.int32), "waits": waits[at]}
        return pl.DataFrame(columns | more)

    start, end = edges[first[active]], edges[past[active]]
    spans = of_days(day[active], start=start, end=end, waits_before=earlier)
    return spans, of_days(day[is_new(day)])


def _working_time(spans: pl.DataFrame) -> pl.DataFrame:
    """By day, the time that any span covers. It does not matter which end is whose."""
    start, end, day = (np.sort(spans[c].to_numpy()) for c in ("start", "end", "day"))
    start[1:] = np.maximum(start[1:], end[:-1])
    first = np.flatnonzero(is_new(day))
    return pl.DataFrame({"day": day[first], "working_us": np.add.reduceat(end - start, first)})


def _is_longest(spans: pl.DataFrame, *period: str) -> Bools:
    """Whether each span's period is, at some instant, as long as any that is then active."""
    start, end, station = (spans[c].to_numpy() for c in ("start", "end", "station_id"))
    number = np.cumsum(is_new(*(spans[c].to_numpy() for c in period)))
    length = np.bincount(number, end - start)[number]
    edges, places = union(start, end)
    bounds = np.column_stack(places).ravel()
    lengths = np.column_stack([length, np.zeros(len(length))]).ravel()
    longest = np.zeros(len(edges))
    # A station's spans follow one another, so they and the gaps between them cover its time.
    for first, past in pairwise([*(2 * np.flatnonzero(is_new(station))), len(bounds)]):
        own = longest[bounds[first] : bounds[past - 1]]
        np.maximum(own, np.repeat(lengths[first : past - 1], np.diff(bounds[first:past])), out=own)
    is_ever = np.zeros(len(number) + 1, bool)
    is_ever[number[length == np.minimum.reduceat(longest, bounds)[::2]]] = True
    return is_ever[number]
