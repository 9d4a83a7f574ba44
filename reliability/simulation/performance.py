"""Throughput, state shares and shift output of a line and its variants, from replications."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from math import ceil, sqrt

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from ..batch.binomial import wilson_interval
from . import kernel
from .effort import DEFAULT_EFFORT, Effort, RunLength, run_length
from .kernel import TICKS_PER_HOUR
from .line import Line
from .replication import Layout, Replication, ticks

_UPPER_TAIL = 0.95  # of a two-sided 90 % interval


@dataclass(frozen=True)
class Estimate:
    """A figure with the 90 % confidence interval of its simulation error.

    Attributes:
        value: The mean over the replications, in the figure's own unit.
        low: The interval's lower end.
        high: Its upper end.
    """

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class StateShares:
    """Shares of a station's machine-time, which sum to 1.

    Attributes:
        running: Working on a unit.
        blocked: Holding a finished unit that has nowhere to go.
        starved: Waiting for the main line or for a feeder.
        down: Under repair.
        setup: In a setup.
    """

    running: float
    blocked: float
    starved: float
    down: float
    setup: float


@dataclass(frozen=True)
class Starvation:
    """What one feeder costs its station.

    Attributes:
        share: The share of the station's machine-time spent waiting for this feeder.
        per_hour: Starvations an hour of one machine.
    """

    share: float
    per_hour: float


@dataclass(frozen=True)
class Tally:
    """What one replication counted after its warm-up."""

    good_units: int
    station_ticks: NDArray[np.int64]
    feeders: dict[str, NDArray[np.int64]]
    shift_outputs: NDArray[np.int64]
    """The outputs that occurred; `shift_counts` says in how many shifts."""
    shift_counts: NDArray[np.int64]


@dataclass(frozen=True)
class Performance:
    """What a line makes.

    Attributes:
        throughput_per_hour: Good units an hour out of the last station.
        stations: How each spends its time, by name.
        feeders: The starvation that each causes, by name.
        hours: The hours measured, over all replications.
        warm_up_hours: The hours left out at the start of each replication.
        shifts: Whole shifts measured, over all replications.
        shift_hours: The working hours of a shift, if they were given.
        note: Set if the limit on work cut the warm-up short, or left no whole shift.
    """

    throughput_per_hour: Estimate
    stations: dict[str, StateShares]
    feeders: dict[str, Starvation]
    hours: float
    warm_up_hours: float
    shifts: int
    shift_hours: float | None
    note: str | None
    _tallies: Sequence[Tally] = field(repr=False, compare=False)

    def share_of_shifts_meeting(self, demand_per_hour: float) -> Estimate | None:
        """The share of shifts whose good output reaches the demand; None if none was simulated."""
        if not self.shifts or self.shift_hours is None:
            return None
        spread = _estimate(self._shares_meeting(demand_per_hour))
        # Replications allow for dependence between shifts, but show no spread near 0 and 1.
        low, high = wilson_interval(spread.value, spread.value * (1 - spread.value), self.shifts)
        return Estimate(
            spread.value, max(0.0, min(low, spread.low)), min(1.0, max(high, spread.high))
        )

    def share_gained_over(self, base: "Performance", demand_per_hour: float) -> Estimate | None:
        """By how much that share is above the one of `base`, a line of the same comparison."""
        if not self.shifts:
            return None
        return _estimate(
            self._shares_meeting(demand_per_hour) - base._shares_meeting(demand_per_hour)
        )

    def _shares_meeting(self, demand_per_hour: float) -> NDArray[np.float64]:
        needed = ceil(demand_per_hour * (self.shift_hours or 0) - 1e-9)
        return np.array(
            [
                each.shift_counts[each.shift_outputs >= needed].sum() / each.shift_counts.sum()
                for each in self._tallies
            ]
        )

    def demand_met_in(self, share: float) -> float | None:
        """The highest demand per hour that at least this share of the shifts meets."""
        if not 0 < share <= 1:
            raise ValueError(f"share must be above 0 and at most 1, not {share}")
        if not self.shifts or self.shift_hours is None:
            return None
        outputs = np.concatenate([each.shift_outputs for each in self._tallies])
        counts = np.concatenate([each.shift_counts for each in self._tallies])
        falling = np.argsort(-outputs)
        last = np.searchsorted(np.cumsum(counts[falling]), share * self.shifts - 1e-9)
        return float(outputs[falling][last] / self.shift_hours)


@dataclass(frozen=True)
class Comparison:
    """A line and its variants under the same random numbers.

    Attributes:
        base: The line as it is.
        variants: In the order given.
        gains_per_hour: Each variant's good units an hour, less those of `base`.
    """

    base: Performance
    variants: tuple[Performance, ...]
    gains_per_hour: tuple[Estimate, ...]


def simulate(
    line: Line, effort: Effort = DEFAULT_EFFORT, shift_hours: float | None = None
) -> Performance:
    """A line's throughput, and how its stations spend their time, after a warm-up.

    Args:
        line: The line to simulate.
        effort: How long to run, and the seed.
        shift_hours: The working hours of a shift, without its breaks. With it, shifts are counted
            by their output.

    Example:
        >>> saw = Machine("saw", mtbf_minutes=90, mttr_minutes=10)
        >>> performance = simulate(Line((Station("cut", 60, (saw,)),)))
        >>> round(performance.throughput_per_hour.value)  # 60 * 0.9
        54
    """
    return compare(line, (), effort, shift_hours).base


def compare(
    line: Line,
    variants: Sequence[Line],
    effort: Effort = DEFAULT_EFFORT,
    shift_hours: float | None = None,
) -> Comparison:
    """Simulate a line and variants of it, which share the effort's operations.

    A machine or feeder in the same place meets the same failures in every variant, so a gain is
    known far better than either of the throughputs that it lies between.

    Args:
        line: The line to simulate.
        variants: Changed copies of it, as from `Line.with_station` and `Line.with_feeder`.
        effort: How long to run, and the seed.
        shift_hours: The working hours of a shift, without its breaks. With it, shifts are counted
            by their output.

    Example:
        >>> line = Line((Station("cut", 60, (Machine("saw"),)),))
        >>> faster = line.with_station("cut", rate_per_hour=75)
        >>> round(compare(line, [faster], Effort(hours=800)).gains_per_hour[0].value, 1)
        15.0
    """
    lines = [line, *variants]
    length = run_length(lines, effort, shift_hours)
    tallies = replicate(lines, effort, length, shift_hours)
    base, *others = (
        _performance(each, tally, length, shift_hours)
        for each, tally in zip(lines, tallies, strict=True)
    )
    rates = np.array([[each.good_units for each in tally] for tally in tallies]) / length.hours
    return Comparison(base, tuple(others), tuple(_estimate(each - rates[0]) for each in rates[1:]))


def replicate(
    lines: Sequence[Line],
    effort: Effort,
    length: RunLength,
    shift_hours: float | None = None,
    longer_than_minutes: Mapping[str, float] | None = None,
) -> list[list[Tally]]:
    """Each line's replications. A feeder's starvations count if `longer_than_minutes` it."""
    layouts = [Layout(line, longer_than_minutes) for line in lines]
    with ThreadPoolExecutor(effort.threads or os.cpu_count()) as pool:
        jobs = [
            [
                pool.submit(_tally, layout, effort.seed, number, length, shift_hours)
                for number in range(effort.replications)
            ]
            for layout in layouts
        ]
        try:
            return [[job.result() for job in line_jobs] for line_jobs in jobs]
        finally:
            pool.shutdown(cancel_futures=True)  # so that Ctrl-C does not wait for the queue


def _tally(
    layout: Layout, seed: int, number: int, length: RunLength, shift_hours: float | None
) -> Tally:
    run = Replication(layout, seed, number)
    begin, duration = ticks(length.warm_up_hours), ticks(length.hours)
    run.advance_to(begin)
    servers, stations = run.servers.copy(), run.stations.copy()
    if shift_hours is not None and length.hours >= shift_hours:
        run.count_shifts(shift_hours)
        duration = round(length.hours / shift_hours) * ticks(shift_hours)
    run.advance_to(begin + duration)
    is_feeder = servers["is_feeder"] == 1
    machine_ticks = (run.servers["ticks"] - servers["ticks"]) * ~is_feeder[:, None]
    outputs = np.flatnonzero(run.shifts_by_output)
    return Tally(
        good_units=int((run.stations["outcomes"] - stations["outcomes"])[-1, kernel.PASSED].sum()),
        station_ticks=np.add.reduceat(machine_ticks, stations["first_machine"]),
        feeders={
            counter: (run.servers[counter] - servers[counter])[is_feeder]
            for counter in ("starved_ticks", "starvations", "starvation_ticks")
        },
        shift_outputs=outputs,
        shift_counts=run.shifts_by_output[outputs],
    )


def per_machine_hour(
    line: Line, tallies: Sequence[Tally], length: RunLength, counter: str
) -> NDArray[np.float64]:
    """One of the feeders' counters, for each hour of each machine of the feeder's station."""
    machines = np.array([len(each.machines) for each in line.stations for _ in each.feeders])
    mean = np.mean([each.feeders[counter] for each in tallies], axis=0)
    return np.asarray(mean / (length.hours * machines))


def _performance(
    line: Line, tallies: Sequence[Tally], length: RunLength, shift_hours: float | None
) -> Performance:
    station_ticks = np.mean([each.station_ticks for each in tallies], axis=0)
    shares = station_ticks / station_ticks.sum(axis=1, keepdims=True)
    starved = per_machine_hour(line, tallies, length, "starved_ticks") / TICKS_PER_HOUR
    starvations = per_machine_hour(line, tallies, length, "starvations")
    rate = _estimate([each.good_units / length.hours for each in tallies])
    return Performance(
        throughput_per_hour=Estimate(rate.value, max(0.0, rate.low), rate.high),
        stations={
            station.name: StateShares(*row)
            for station, row in zip(line.stations, shares.tolist(), strict=True)
        },
        feeders={
            feeder.name: Starvation(float(share), float(count))
            for feeder, share, count in zip(line.feeders, starved, starvations, strict=True)
        },
        hours=length.hours * len(tallies),
        warm_up_hours=length.warm_up_hours,
        shifts=sum(int(each.shift_counts.sum()) for each in tallies),
        shift_hours=shift_hours,
        note=length.note,
        _tallies=tallies,
    )


def _estimate(samples: Sequence[float] | NDArray[np.float64]) -> Estimate:
    count, mean = len(samples), float(np.mean(samples))
    margin = float(stdtrit(count - 1, _UPPER_TAIL) * np.std(samples, ddof=1)) / sqrt(count)
    return Estimate(mean, mean - margin, mean + margin)
