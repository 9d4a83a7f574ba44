"""A batch through a line with several rework loops, by seeded Monte Carlo.

Each loop has one pass, in line order, of all that its station sent back in earlier passes. Every
visit to a station has its own random stream, so two variants of a line meet the same luck and the
difference between them is far less noisy than either figure.
"""

from dataclasses import dataclass

import numpy as np

from ..capacity import Floats, Integers
from ..checks import Declined
from .binomial import successes_at
from .stage import BatchLine, Stage

MOST_DRAWS = 50_000_000


@dataclass(frozen=True, eq=False)
class Samples:
    """By pass (row) and sample (column): the good output so far, and the outcome's weight.

    Weights are 1 under the physical rule.
    """

    outputs: Integers
    weights: Floats

    def scores(self, demand: int) -> Floats:
        """By pass and sample, the weight of the outcomes that first meet the demand there."""
        return self.weights * np.diff((self.outputs >= demand).astype(float), axis=0, prepend=0)

    def by_demand(self, units: int) -> Floats:
        """The reliability for demands 1 to `units`."""
        earlier = self.outputs - np.diff(self.outputs, axis=0, prepend=0)
        weights = self.weights.ravel()
        ends = np.bincount(self.outputs.ravel(), weights, units + 1)
        starts = np.bincount(earlier.ravel(), weights, units + 1)
        return np.asarray((ends - starts)[::-1].cumsum()[::-1][1:] / self.outputs.shape[1])


def sample(line: BatchLine, units: int, samples: int) -> Samples:
    visits = len(line.normal) + sum(len(line.normal) - loop.back_to for loop in line.loops)
    # The binomial tables of a large batch cost as much as further draws.
    if visits * samples + len(line.normal) * units**1.5 / 10 > MOST_DRAWS:
        raise Declined(
            f"A batch of {units:,} that makes {visits:,} visits to stations on "
            f"{len(line.loops)} rework loops is beyond the size that can be sampled. "
            "Use a smaller batch, or the flow engine."
        )
    shares = {loop.station: loop.share for loop in line.loops}
    # The normal pass is that of a loop before the line, to which the whole batch has been sent.
    passes = [(-1, 0, line.normal), *((x.station, x.back_to, line.rework) for x in line.loops)]
    sent = {at: np.zeros(samples, dtype=np.int64) for at in shares}
    sent[-1] = np.full(samples, units)
    outputs, weights = [], []
    weight = np.ones(samples)
    for sender, start, stages in passes:
        counts = sent.pop(sender)
        runs = counts > 0
        for at in range(start, len(stages)):
            luck = np.random.default_rng([sender + 1, at]).random((3, samples))
            processed = counts
            if stages[at].rule == "physical":
                processed = np.minimum(counts, _capacity(stages[at], luck[0]))
            else:
                weight = np.where(runs, weight * stages[at].weights(counts), weight)
            counts = successes_at(processed, stages[at].qualified_rate, luck[1])
            if at in sent:
                sent[at] += successes_at(processed - counts, shares[at], luck[2])
        outputs.append(counts)
        weights.append(weight)
    return Samples(np.cumsum(outputs, axis=0), np.array(weights))


def _capacity(stage: Stage, quantiles: Floats) -> Integers:
    return stage.levels[stage.probabilities[:-1].cumsum().searchsorted(quantiles, side="right")]
