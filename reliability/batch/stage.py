"""What one station does to a batch: it limits the count, then loses the defects."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from ..capacity import Floats, Integers
from ..checks import TOLERANCE, check_positive
from ..rework import rework_loops, rework_rate
from ..station import Station
from .binomial import blocks, likely_range

Rule = Literal["physical", "published"]


@dataclass(frozen=True, eq=False)
class Table:
    """One row for each count of units from `first` on. All other rows are 0."""

    first: int
    values: Floats

    @property
    def last(self) -> int:
        return self.first + len(self.values) - 1

    def rows(self, counts: range) -> Floats:
        start, stop = counts.start - self.first, counts.stop - self.first
        if start >= 0 and stop <= len(self.values):
            return self.values[start:stop]
        padded = Table(counts.start, np.zeros((len(counts), self.values.shape[1])))
        padded.add(self.first, self.values)
        return padded.values

    def add(self, first: int, values: Floats) -> None:
        """Add rows that begin at the count `first`, leaving out those that the table lacks."""
        start, stop = max(first, self.first), min(first + len(values), self.last + 1)
        if start < stop:
            mine = slice(start - self.first, stop - self.first)
            self.values[mine] += values[start - first : stop - first]


@dataclass(frozen=True, eq=False)
class Stage:
    """A station on one pass of a batch, with its capacity in whole units.

    Forward, a table holds the probabilities of counts. Backward, it holds the chance of an outcome
    at the end of the line, given the count here.
    """

    levels: Integers
    probabilities: Floats
    qualified_rate: float
    rule: Rule

    def weights(self, arrivals: Integers) -> Floats:
        """The weight of processing all that arrives.

        Physically, that is the chance of enough capacity. The paper uses the chance of exactly the
        smallest level that fits, and drops every other case.
        """
        chances = self.probabilities
        if self.rule == "physical":
            chances = chances[::-1].cumsum()[::-1]
        return np.append(chances, 0.0)[self.levels.searchsorted(arrivals)]

    def _cuts(self, table: Table) -> tuple[Integers, Floats]:
        """The rows to which capacity can cut a larger count, and the chance of each."""
        cuts = (self.levels >= table.first) & (self.levels < table.last) & (self.rule == "physical")
        return self.levels[cuts] - table.first, self.probabilities[cuts, None]

    def limit_forward(self, arrivals: Table) -> Table:
        weights = self.weights(np.arange(arrivals.first, arrivals.last + 1))
        processed = arrivals.values * weights[:, None]
        rows, chances = self._cuts(arrivals)
        if len(rows):
            above = np.add.reduceat(arrivals.values, rows + 1)[::-1].cumsum(axis=0)[::-1]
            processed[rows] += chances * above
        return Table(arrivals.first, processed)

    def limit_backward(self, processed: Table) -> Table:
        """The table by arrivals. It takes over the memory of the one that it is given."""
        values = processed.values
        rows, chances = self._cuts(processed)
        if_cut = (chances * values[rows]).cumsum(axis=0)
        values *= self.weights(np.arange(processed.first, processed.last + 1))[:, None]
        ends = [*rows.tolist(), len(values) - 1]
        for index, addition in enumerate(if_cut):
            values[ends[index] + 1 : ends[index + 1] + 1] += addition
        return processed


def thin_forward(table: Table, chance: float, last: int) -> Table:
    """The counts up to `last` that remain when each unit is kept with a chance."""
    kept = Table(0, np.zeros((last + 1, table.values.shape[1])))
    for trials, successes, matrix in blocks(table.first, table.last, chance):
        kept.add(successes.start, matrix.T @ table.rows(trials))
    return kept


def thin_backward(table: Table, chance: float, last: int) -> Table:
    """The outcomes for counts up to `last`, when each unit is first kept with a chance."""
    values = np.empty((max(0, last + 1 - table.first), table.values.shape[1]))
    for trials, successes, matrix in blocks(table.first, last, chance):
        rows = values[trials.start - table.first : trials.stop - table.first]
        np.matmul(matrix, table.rows(successes), out=rows)
    return Table(table.first, values)


def most_after(stages: Sequence[Stage], units: int, share: float = 1.0) -> int:
    """The highest count that matters when a share of some units goes through stages."""
    return likely_range(units, share * math.prod(stage.qualified_rate for stage in stages))[1]


def forward(stages: Sequence[Stage], table: Table, units: int, share: float = 1.0) -> Table:
    """Carry counts through stages, which are reached by a share of the batch's units."""
    for index, stage in enumerate(stages):
        last = most_after(stages[: index + 1], units, share)
        table = thin_forward(stage.limit_forward(table), stage.qualified_rate, last)
    return table


def backward(stages: Sequence[Stage], table: Table, units: int, share: float = 1.0) -> Table:
    """Carry outcomes back through stages, which are reached by a share of the batch's units."""
    for index, stage in reversed(list(enumerate(stages))):
        last = most_after(stages[:index], units, share)
        table = stage.limit_backward(thin_backward(table, stage.qualified_rate, last))
    return table


@dataclass(frozen=True)
class Loop:
    station: int
    back_to: int
    share: float


@dataclass(frozen=True)
class BatchLine:
    """A line as a batch meets it: on the normal pass, and on any rework pass."""

    normal: tuple[Stage, ...]
    rework: tuple[Stage, ...]
    loops: tuple[Loop, ...]

    @classmethod
    def of(cls, stations: Sequence[Station], hours: float, rule: Rule) -> Self:
        check_positive("hours", hours)
        if rule not in ("physical", "published"):
            raise ValueError(f"rule is {rule!r}. Give 'physical' or 'published'.")
        loops = rework_loops(stations)
        normal = []
        for station in stations:
            capacity = station.fed_capacity
            units = (capacity.levels * hours * (1 + TOLERANCE)).clip(max=2**53).astype(np.int64)
            levels, starts = np.unique(units, return_index=True)
            chances = np.add.reduceat(capacity.probabilities, starts)
            normal.append(Stage(levels, chances, station.qualified_rate, rule))
        return cls(
            tuple(normal),
            tuple(
                replace(stage, qualified_rate=rework_rate(station))
                for stage, station in zip(normal, stations, strict=True)
            ),
            tuple(Loop(at, to, stations[at].rework_share) for at, to in loops.items()),
        )
