"""Spans of time as arrays: their edges in order, and the segments between those."""

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def is_new(*columns: NDArray[np.generic]) -> Bools:
    """Where any of the columns differs from the row before, and in the first row."""
    changes = np.zeros(len(columns[0]), bool)
    changes[:1] = True
    for values in columns:
        changes[1:] |= values[1:] != values[:-1]
    return changes


def union(*runs: Ints) -> tuple[Ints, list[Ints]]:
    """All the instants in order, once each, and where among them those of each run are."""
    instants = np.concatenate(runs)
    order = np.argsort(instants, kind="stable")  # a merge sort, which is quick on sorted runs
    instants = instants.take(order)
    is_first = is_new(instants)
    numbers = np.cumsum(is_first, dtype=np.int64)
    numbers -= 1
    places = np.empty_like(order)
    places[order] = numbers
    return instants.compress(is_first), np.split(places, np.cumsum([*map(len, runs[:-1])]))


def edges_of(start: Ints, end: Ints, *cuts: Ints) -> tuple[Ints, list[Ints]]:
    """`union(start, end, *cuts)`, at half the cost where most spans end as the next one starts."""
    is_loose = np.ones(len(end), bool)
    is_loose[:-1] = end[:-1] != start[1:]
    loose = np.flatnonzero(is_loose)
    edges, (first, loose_past, *others) = union(start, end[loose], *cuts)
    past = np.roll(first, -1)
    past[loose] = loose_past
    return edges, [first, past, *others]


def aranges(first: Ints, past: Ints) -> Ints:
    """`arange(first, past)` for each pair, joined."""
    lengths = past - first
    joined = np.repeat(past - np.cumsum(lengths), lengths)
    joined += np.arange(len(joined))
    return joined
