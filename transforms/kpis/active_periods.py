"""Shifting bottlenecks: Roser, Nakano and Tanaka, "Shifting bottleneck detection", 2002.

An active period is all that a station does between two waits. It pauses, and does not end, while
the station is off work or has no data. Its whole length counts, so later days bear on earlier ones.
Hence two steps: `active_spans` keeps what may matter of each day, and `bottleneck_sums` joins days.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .timeline import CODES, Bools, Ints, aranges
from .tracing import TracedStation

# Of parallel machines the highest speaks for the station: one that waits shows capacity to spare.
_PAUSED, _IDLE, _ACTIVE, _WAITING = range(4)
_RANKS = np.full(len(CODES), _PAUSED, np.int8)
_RANKS[CODES["idle"]] = _IDLE
_RANKS[[CODES["running"], CODES["down"], CODES["setup"]]] = _ACTIVE
_RANKS[[CODES["blocked"], CODES["starved"]]] = _WAITING
_NO_DAY = np.iinfo(np.int32).min


def active_spans(
    timeline: pl.DataFrame, periods: pl.DataFrame, stations: Sequence[TracedStation]
) -> dict[str, pl.DataFrame]:
    """The rows of `active_spans` and `wait_sums`, from the machines of `stations` alone."""
    edges, days, ranks = _station_ranks(timeline, periods, stations)
    is_working = np.logical_or.reduce([rank == _ACTIVE for rank in ranks])
    working = pl.DataFrame({"day": days, "working_us": np.diff(edges) * is_working})
    runs = []
    for station, rank in zip(stations, ranks, strict=True):
        first = np.flatnonzero(_is_new(rank) | _is_new(days))
        columns = {"day": days[first], "rank": rank[first], "start": edges[first]}
        runs.append(
            pl.DataFrame({**columns, "end": np.append(edges[first], edges[-1:])[1:]})
            .filter(pl.col("rank") != _PAUSED)
            .with_columns(station_id=pl.lit(station.station_id, pl.Int32))
        )
    is_wait, keys = pl.col("rank") != _ACTIVE, ("station_id", "day")
    spans = pl.concat(runs).with_columns(
        waits_before=is_wait.cum_sum().over(keys), waits=is_wait.sum().over(keys)
    )
    sums = spans.select(*keys, "waits").unique().join(working.group_by("day").sum(), on="day")
    spans = spans.filter(~is_wait)
    # A period that lies within a day and is outdone throughout will never be a bottleneck.
    is_open = (pl.col("waits_before") == 0) | (pl.col("waits_before") == pl.col("waits"))
    spans = spans.filter(is_open | pl.lit(pl.Series(_is_longest(spans, *keys, "waits_before"))))
    day = pl.col("day").cast(pl.Date)
    return {
        "active_spans": spans.select("station_id", day, "start", "end", "waits_before"),
        "wait_sums": sums.select("station_id", day, "waits", "working_us"),
    }


def bottleneck_sums(spans: pl.DataFrame) -> pl.DataFrame:
    """Each station's `sole_us` and `shifting_us` by day.

    `spans` are one line's, in order of station and time. `waits_before` runs on from day to day.
    """
    spans = spans.filter(pl.Series(_is_longest(spans, "station_id", "waits_before")))
    edges, first, past = _places(spans)
    began, ended = (np.bincount(each, minlength=len(edges)) for each in (first, past))
    is_sole = np.cumsum(began - ended)[:-1] == 1
    sole_until = np.append(0, np.cumsum(np.diff(edges) * is_sole))
    sole = pl.col("sole_us")
    return (
        spans.with_columns(sole_us=sole_until[past] - sole_until[first])
        .group_by("station_id", "day")
        .agg(sole.sum(), shifting_us=(pl.col("end") - pl.col("start") - sole).sum())
    )


def _station_ranks(
    timeline: pl.DataFrame, periods: pl.DataFrame, stations: Sequence[TracedStation]
) -> tuple[Ints, Ints, list[NDArray[np.int8]]]:
    """The line's edges, and between each two the day and every station's rank."""
    period = timeline["period"].to_numpy()
    segments = timeline.select("machine_id", "start", "end").with_columns(
        rank=_RANKS[timeline["state"].to_numpy()] * periods["is_scheduled"].to_numpy()[period],
        day=periods["day"].to_physical().to_numpy()[period],
    )
    machines = [machine for station in stations for machine in station.machine_ids]
    segments = segments.filter(pl.col("rank") != _PAUSED, pl.col("machine_id").is_in(machines))
    edges, first, past = _places(segments)
    machine, rank, day = (segments[c].to_numpy() for c in ("machine_id", "rank", "day"))
    days = np.full(max(len(edges) - 1, 0), _NO_DAY, np.int32)
    ranks = [np.full(len(days), _PAUSED, np.int8) for _ in stations]
    for station, shown in zip(stations, ranks, strict=True):
        for own in (machine == each for each in station.machine_ids):
            at = aranges(first[own], past[own])
            shown[at] = np.maximum(shown[at], np.repeat(rank[own], (past - first)[own]))
    # Where calendars differ, the line's day begins when the first machine begins it.
    np.maximum.at(days, first, day)
    return edges, np.maximum.accumulate(days), ranks


def _is_longest(spans: pl.DataFrame, *period: str) -> Bools:
    """Whether each span's period is, at some instant, as long as any that is then active."""
    number = spans.select(pl.struct(period).rle_id()).to_series().to_numpy()
    length = np.bincount(number, (spans["end"] - spans["start"]).to_numpy())[number]
    edges, first, past = _places(spans)
    longest = np.zeros(len(edges))
    station = spans["station_id"].to_numpy()
    for own in (station == each for each in np.unique(station)):
        at = aranges(first[own], past[own])
        longest[at] = np.maximum(longest[at], np.repeat(length[own], (past - first)[own]))
    least = np.minimum.reduceat(longest, np.column_stack([first, past]).ravel())[::2]
    return np.isin(number, number[length == least])


def _places(spans: pl.DataFrame) -> tuple[Ints, Ints, Ints]:
    """All edges in order, and where among them each span starts and ends."""
    start, end = spans["start"].to_numpy(), spans["end"].to_numpy()
    edges = np.sort(np.concatenate([start, end]), kind="stable")
    edges = edges[_is_new(edges)]
    return edges, np.searchsorted(edges, start), np.searchsorted(edges, end)


def _is_new(values: NDArray[np.integer]) -> Bools:
    return np.append(True, values[1:] != values[:-1])[: len(values)]
