"""The simulator, driven by a line's logs.

Every logged machine meets its stops as they came, at each shift's real speed. Blocking and
starving come from the model. What has no log stops at random, as its `Line` says.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from math import ceil, inf

import numpy as np
from numpy.typing import NDArray

from ..lazy import cached_property
from ..simulation import kernel
from ..simulation.effort import settling_hours
from ..simulation.kernel import NEVER, NOBODY, TICKS_PER_HOUR
from ..simulation.line import Line
from ..simulation.replication import Layout, Replication
from . import speeds
from .chance import Floats, Ints
from .history import History, Stops
from .outcomes import PARTS, Outcomes
from .scripts import Overlay
from .servers import UNCHANGED, Change, Passes, Tuning

_NO_MORE_STOPS = np.array([(NEVER, 0)], kernel.STOP)
_MORE_FOR_SMALL_BUFFERS = 3
Records = NDArray[np.void]


@dataclass(frozen=True)
class Replay:
    """Units move in lots of `lot`, which keeps the work on a fast line within bounds."""

    line: Line
    history: History
    tuning: Tuning = field(default_factory=Tuning)
    lot: int = 1

    def run(self, passes: int, change: Change = UNCHANGED) -> Outcomes:
        return self.run_counting(passes, change)[0]

    def run_counting(self, passes: int, change: Change = UNCHANGED) -> tuple[Outcomes, Floats]:
        """Also the cycles of each station for each good unit."""
        line, history = self._simulated(change), self.history
        overlays = [Overlay(history, number) for number in (0, *range(passes))]
        layout = Layout(self._in_lots(line))
        skipped = self._skipped
        marks = self._marks(passes + 1, skipped)
        script = self._script(layout, line, overlays, change, skipped)
        run = Replication(layout, seed=0)
        run.advance_through(marks, script)
        shape = (passes, len(history.shifts), PARTS)
        units = marks["good_units"][-int(np.prod(shape)) :].reshape(shape)
        donors = (
            np.array([overlay.donors for overlay in overlays[1:]]) if history.settled_at else None
        )
        cycles = run.stations["outcomes"].sum(axis=(1, 2)) / max(marks["good_units"].sum(), 1)
        return Outcomes(history.shifts, units * (self.lot * self.tuning.level), donors), cycles

    @cached_property
    def _skipped(self) -> int:
        """The warm-up is the end of a pass, without so many of its shifts."""
        edges = self.history.edges
        latest = edges[-1] - settling_hours(self._in_lots(self.line))
        return max(int(np.searchsorted(edges, latest)) - 1, 0)

    @property
    def warm_up_hours(self) -> float:
        return float(self.history.edges[-1] - self.history.edges[self._skipped])

    def stops_now(self, station: str) -> Iterator[tuple[Stops, float]]:
        """Each logged machine's stops since it last changed, and the hours that they came in."""
        edges = self.history.edges
        for machine in filter(None, self.history.stations[station].machines):
            since = edges[self.history.changed_at(station, machine.name, "stops")]
            yield machine.stops[machine.stops.start >= since], edges[-1] - since

    def _simulated(self, change: Change) -> Line:
        """A logged feeder does not also fail at random."""
        line = change.line or self.line
        for name in self.history.feeders.keys() - change.modelled:
            line = line.with_feeder(name, mttr_minutes=0.0)
        return line

    def _in_lots(self, line: Line) -> Line:
        def places(count: int) -> int:
            return max(round((count + 1) / self.lot) - 1, 0)

        stations = (
            replace(
                station,
                rate_per_hour=station.rate_per_hour / self.lot,
                buffer_after=places(station.buffer_after),
                feeders=tuple(
                    replace(f, rate_per_hour=f.rate_per_hour / self.lot, buffer=places(f.buffer))
                    for f in station.feeders
                ),
            )
            for station in line.stations
        )
        return replace(line, stations=tuple(stations))

    def _starts(self, passes: int, skipped: int) -> Floats:
        """The hour of the run at which each pass would begin, were the first one whole."""
        edges = self.history.edges
        return np.asarray(np.arange(passes) * edges[-1] - edges[skipped])

    def _marks(self, passes: int, skipped: int) -> Records:
        count = len(self.history.shifts)
        marks = np.zeros((passes, count, PARTS), kernel.MARK)
        hours = self._starts(passes, skipped)[:, None, None] + self.history.marks[:, 1:]
        marks["tick"], marks["shift"] = _ticks(hours), NOBODY
        marks["shift"][:, :, 0] = np.arange(passes * count).reshape(passes, count)
        return marks.ravel()[skipped * PARTS :]

    def _script(
        self, layout: Layout, line: Line, overlays: list[Overlay], change: Change, skipped: int
    ) -> kernel.Script:
        """Also points the layout's servers at their parts of it."""
        count, starts = (
            len(overlays) * len(self.history.shifts),
            self._starts(len(overlays), skipped),
        )
        servers = np.zeros((count, len(layout.servers)), kernel.SERVER_SHIFT)
        stations = np.zeros((count, len(line.stations)), kernel.STATION_SHIFT)
        servers["stream"] = _streams(count, layout.servers["stop_stream"][:, 0])
        stations["stream"] = _streams(count, layout.stations["stream"])
        passes = Passes(self.line, self.history, self.tuning, self.lot, change, overlays)
        stops: list[Records] = []
        spreads: list[Floats] = []
        for position, station in enumerate(line.stations):
            stations["qualified_rate"][:, position] = passes.yields(station)
            first = layout.stations["first_machine"][position]
            for index, server in enumerate(passes.servers(station), first):
                if server is None:
                    continue
                record, given, used = layout.servers[index], servers[:, index], sum(map(len, stops))
                odometer = np.cumsum(np.append(0, server.running_hours))[:-1]
                failures = _joined(server.failures, odometer[:: len(self.history.shifts)])
                stops += [failures, _joined(server.others, starts)]
                given["cycle"] = np.maximum(_ticks(self.lot / server.per_hour.ravel()), 1)
                given["odometer"] = _ticks(odometer)
                given["cursor"] = used + np.searchsorted(failures["start"], given["odometer"])
                record["is_replayed"], record["cursor"] = 1, (used, used + len(failures))
                if server.cycle_cv:
                    record["spread"] = len(spreads)
                    spreads.append(speeds.cycle_factors(server.cycle_cv, 1 << kernel.SPREAD_BITS))
        every = np.concatenate([*stops, _NO_MORE_STOPS], dtype=kernel.STOP)
        return kernel.Script(every, servers, stations, np.array(spreads, ndmin=2))


def operations(line: Line, history: History) -> tuple[float, int]:
    """About how many cycles, and how many logged stops, one pass takes."""
    pace = min(station.rate_per_hour * len(station.machines) for station in line.stations)
    units = max(pace * history.edges[-1], np.nansum(history.shifts.good_units))
    cycles = units * (len(line.stations) + len(line.feeders))
    machines = (each for station in history.stations.values() for each in station.machines if each)
    return cycles, 2 * sum(len(each.stops) for each in machines)


def lot_for(line: Line, history: History, most_cycles: float) -> int:
    """Lots blur small buffers, so a line that has those gets several times as many cycles."""
    needed = operations(line, history)[0] / most_cycles
    harmless = (min((each.buffer_after for each in line.stations[:-1]), default=inf) + 1) / 4
    return max(ceil(needed / _MORE_FOR_SMALL_BUFFERS), int(min(ceil(needed), harmless)), 1)


def _ticks(hours: Floats) -> Ints:
    return np.rint(np.minimum(hours * TICKS_PER_HOUR, NEVER)).astype(np.int64)


def _streams(shifts: int, owners: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The same for an owner and a shift, however many others there are."""
    numbers = np.arange(shifts, dtype=np.uint64)[:, None] * np.uint64(0xD1342543DE82EF95)
    return numbers + owners * np.uint64(0xAF251AF3B0F025B5)


def _joined(passes: list[Stops], starts: Floats) -> Records:
    """One script for all passes. Stops that are over before the run begins are left out."""
    start = np.concatenate([each.start + at for each, at in zip(passes, starts, strict=True)])
    end = start + np.concatenate([each.hours for each in passes])
    start, end = _ticks(np.maximum(start, 0)), _ticks(end)
    kept = end > start
    script = np.empty(kept.sum() + 1, kernel.STOP)
    script["start"][:-1], script["length"][:-1] = start[kept], (end - start)[kept]
    script[-1] = _NO_MORE_STOPS[0]
    return script
