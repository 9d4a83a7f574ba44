"""A batch through a line with at most one rework loop, exactly.

The normal and the rework pass depend on each other only through the good and the defective counts
at the loop's station, so each pass is a chain of banded matrices and the two are joined there.
Worked backward, one sweep answers for every input; worked forward, for every demand.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..capacity import Floats, Integers
from ..checks import Declined
from .binomial import blocks
from .stage import BatchLine, Table, backward, forward, most_after, thin_backward

MOST_CELLS = 25_000_000
MOST_CELLS_IN_ALL = 1_000_000_000


def by_input(line: BatchLine, demand: int, most_input: int) -> Floats:
    """For inputs 0 to `most_input`, the reliability without rework and what rework adds."""
    inputs = range(most_input + 1)
    most_output = most_after(line.normal, most_input)
    if not line.loops:
        _check_size(line, most_input, most_input, 1)
        met = Table(demand, np.ones((max(0, most_output + 1 - demand), 1)))
        return backward(line.normal, met, most_input).rows(inputs) * [1.0, 0.0]
    loop = _Junction(line, most_input)
    recovered = min(demand, loop.most_recovered)
    first = demand - recovered
    _check_size(line, most_input, max(loop.most_good - first, loop.most_defects), recovered + 1)
    # Column 0: the normal pass is enough. Column w: it is not, but w more units would be.
    short = demand - np.arange(first, most_output + 1)[:, None]
    outcomes = (short > 0) & (short <= np.arange(recovered + 1))
    outcomes[:, :1] = short <= 0
    by_good = backward(
        loop.after, Table(first, outcomes.astype(float)), most_input, loop.good_share
    )
    by_defects = loop.recovery(recovered)
    processed = Table(first, np.zeros((max(0, loop.most_processed + 1 - first), 2)))
    for block in loop.blocks(first):
        good = by_good.rows(block.good)
        pairs = good[:, 1:] @ by_defects.rows(block.defects)[:, 1:].T
        added = (block.chances * pairs[block.pairs]).sum(axis=1)
        processed.add(block.processed.start, np.column_stack([block.chances @ good[:, 0], added]))
    return backward(loop.before, loop.stage.limit_backward(processed), most_input).rows(inputs)


def by_demand(line: BatchLine, units: int) -> Floats:
    """The reliability of one input, for demands 1 to that input."""
    start = Table(0, np.eye(units + 1, 1, -units))
    if not line.loops:
        _check_size(line, units, units, 1)
        return _at_least(forward(line.normal, start, units).rows(range(units + 1))[:, 0])[1:]
    loop = _Junction(line, units)
    recovered = loop.most_recovered
    _check_size(line, units, max(loop.most_good, loop.most_defects), recovered + 1)
    processed = loop.stage.limit_forward(forward(loop.before, start, units))
    by_defects = loop.recovery(recovered)
    # Column 0: the normal pass alone. Column w: together with w units from the rework pass.
    good = Table(0, np.zeros((loop.most_good + 1, recovered + 1)))
    for block in loop.blocks(0):
        chances = block.chances * processed.rows(block.processed)
        pairs = np.zeros((len(block.good), len(block.defects)))
        pairs[block.pairs] = chances
        joint = pairs @ by_defects.rows(block.defects)
        joint[:, 0] = chances.sum(axis=0)
        good.add(block.good.start, joint)
    output = forward(loop.after, good, units, loop.good_share).values
    reliability = np.zeros(units + 1)
    reliability[: len(output)] = _at_least(output[:, 0])
    # An output of n with at least w more meets the demand n + w, and meets it only by rework.
    with_rework = _at_least(output[:, 1:].T)
    for more, row in enumerate(with_rework, start=1):
        reliability[more : more + len(row)] += row[: units + 1 - more]
    return reliability[1:]


def _at_least(probabilities: Floats) -> Floats:
    return probabilities[::-1].cumsum(axis=0)[::-1]


def _check_size(line: BatchLine, units: int, rows: int, columns: int) -> None:
    # Forming a row of binomial probabilities costs about as much as this many columns.
    work = rows * (columns + math.isqrt(units)) * len(line.normal)
    if rows * columns > MOST_CELLS or work > MOST_CELLS_IN_ALL:
        raise Declined(
            f"A batch of {units:,} over {len(line.normal)} stations, with these defect rates, is "
            "beyond the size that can be computed exactly. Use a smaller batch, or the flow engine."
        )


@dataclass(frozen=True, eq=False)
class _Block:
    """The chances that a count processed (row) gives a good count (column)."""

    processed: range
    good: range
    chances: Floats

    @property
    def defects(self) -> range:
        return range(self.processed[0] - self.good[-1], self.processed[-1] - self.good[0] + 1)

    @property
    def pairs(self) -> tuple[Integers, Integers]:
        """Where each chance lies in a matrix of good counts by defective counts."""
        good = np.arange(len(self.good))
        return good, np.arange(len(self.processed))[:, None] + good[::-1]


class _Junction:
    """The station that sends defects back, and the highest counts that matter there."""

    def __init__(self, line: BatchLine, units: int) -> None:
        (loop,) = line.loops
        self.before = line.normal[: loop.station]
        self.stage = line.normal[loop.station]
        self.after = line.normal[loop.station + 1 :]
        self.second_pass = line.rework[loop.back_to :]
        self.units = units
        self.rework_share = loop.share
        reaching = math.prod(stage.qualified_rate for stage in self.before)
        self.good_share = reaching * self.stage.qualified_rate
        self.sent_share = (reaching - self.good_share) * loop.share
        self.most_processed = most_after((), units, reaching)
        self.most_good = most_after((), units, self.good_share)
        self.most_defects = most_after((), units, reaching - self.good_share)
        self.most_recovered = most_after(self.second_pass, units, self.sent_share)

    def blocks(self, first: int) -> Iterator[_Block]:
        for block in blocks(first, self.most_processed, self.stage.qualified_rate):
            yield _Block(*block)

    def recovery(self, most: int) -> Table:
        """By defects, the chance that rework yields 0, 1, ... and lastly `most` or more units."""
        counts = np.arange(self.most_recovered + 1).clip(max=most)
        outcomes = Table(0, np.equal.outer(counts, np.arange(most + 1)).astype(float))
        by_sent = backward(self.second_pass, outcomes, self.units, self.sent_share)
        return thin_backward(by_sent, self.rework_share, self.most_defects)
