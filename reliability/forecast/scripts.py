"""The stops that one machine meets in one pass of a replay."""

from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from .chance import Flags, Floats, Ints
from .history import History, Stops

_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Overlay:
    """The planned time since the line's last lasting change, laid over the shifts before it.

    Each pass begins it at another shift, so that all pairs of earlier and later shifts can meet.
    """

    history: History
    number: int

    @property
    def _span(self) -> tuple[float, float, float]:
        """Where the later time begins, how long it is, and how far into it this pass begins."""
        edges = self.history.edges[self.history.settled_at :]
        first = edges[int(self.number * _GOLDEN % 1 * (len(edges) - 1))]
        return edges[0], edges[-1] - edges[0], first - edges[0]

    @property
    def donors(self) -> Ints:
        """For each shift the later one that lies over its middle, or -1 if it is one of those."""
        edges, settled = self.history.edges, self.history.settled_at
        begin, length, skipped = self._span
        middles = begin + ((edges[:-1] + edges[1:]) / 2 + skipped) % length
        donors = np.clip(np.searchsorted(edges, middles, "right") - 1, settled, len(edges) - 2)
        return np.where(np.arange(len(donors)) < settled, donors, -1)

    def values(self, by_shift: Floats, changed_at: int) -> Floats:
        if not changed_at:
            return by_shift
        return np.append(by_shift[self.donors[:changed_at]], by_shift[changed_at:])

    def stops(self, stops: Stops, is_own: Flags, changed_at: int) -> Stops:
        """The machine's own stops before its change give way to later ones."""
        if not changed_at:
            return stops
        begin, length, skipped = self._span
        until = self.history.edges[changed_at]
        later = stops[is_own & (stops.start >= begin)]
        rounds = np.arange(ceil((until + skipped) / length))
        starts = (later.start - begin - skipped + length * rounds[:, None]).ravel()
        lent = replace(later[np.tile(np.arange(len(later)), len(rounds))], start=starts)
        return stops[~is_own | (stops.start >= until)] + lent[(starts >= 0) & (starts < until)]


def turned(stops: Stops, history: History, turn: int) -> Stops:
    """The same stops, some shifts later. Those that pass the history's end come at its start."""
    edges = history.edges
    later = edges[int(turn * _GOLDEN % 1 * (len(edges) - 1))]
    return replace(stops, start=(stops.start + later) % edges[-1])


def more_often(stops: Stops, history: History, factor: float, rng: np.random.Generator) -> Stops:
    """So many times as many stops: some are left out, or come again on other days."""
    found = stops[rng.random(len(stops)) < factor]
    for turn in range(1, ceil(factor)):
        found += turned(stops[rng.random(len(stops)) < factor - turn], history, -turn)
    return found


def on_odometer(stops: Stops, others: Stops, edges: Floats, running_hours: Floats) -> Floats:
    """The machine's running time at each of `stops`, which are in order.

    Within a shift, its running time is spread evenly over the time in which it was not stopped.
    """
    every = stops + others
    every = every[np.argsort(every.start, kind="stable")]
    ends = np.maximum.accumulate(every.start + every.hours)
    starts = np.maximum(every.start, np.append(0, ends[:-1]))
    stopped = np.repeat(np.cumsum(np.append(0, ends - starts)), 2)[1:-1]
    times = np.column_stack([starts, ends]).ravel()

    def unstopped(at: Floats) -> Floats:
        return np.asarray(at - np.interp(at, times, stopped))

    odometer = np.cumsum(np.append(0, running_hours))
    return np.asarray(np.interp(unstopped(stops.start), unstopped(edges), odometer))


def shortened(stops: Stops, factors: Floats, keeps_bursts: bool) -> Stops:
    """With each cause's stops longer by its factor. They are in order, and stay so.

    A machine that fails again soon after a repair would do so after a quicker one too. So on the
    clock, the shorter half of the gaps between its changed stops keep their lengths.
    """
    hours, start = stops.hours * factors[stops.cause], stops.start.copy()
    own = np.flatnonzero((hours != stops.hours) & ~stops.is_shared)
    if keeps_bursts and len(own) > 1:
        gaps = np.diff(start[own]) - stops.hours[own[:-1]]
        saved = np.cumsum(np.append(0, (stops.hours - hours)[own[:-1]]))
        is_first = np.append(True, gaps >= np.median(gaps))
        first = np.maximum.accumulate(np.where(is_first, np.arange(len(own)), 0))
        start[own] -= saved - saved[first]
    return replace(stops, start=start, hours=hours)[np.argsort(start, kind="stable")]
