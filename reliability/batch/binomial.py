"""Binomial probabilities for many counts at once, in blocks that leave out the far tails."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..capacity import Floats, Integers

_BLOCK = 128
# Each tail that is left out has a probability below exp(-40), or 4e-18: less than rounding.
_TAIL = 40.0
_Z_90 = 1.6448536269514722


def likely_range(trials: int, chance: float) -> tuple[int, int]:
    """The fewest and the most successes that matter, by Bernstein's inequality."""
    if chance in (0, 1):
        return (round(trials * chance),) * 2
    reach = _TAIL / 3 + math.sqrt(_TAIL**2 / 9 + 2 * _TAIL * trials * chance * (1 - chance))
    mean = trials * chance
    return max(0, math.floor(mean - reach)), min(trials, math.ceil(mean + reach))


def blocks(first: int, last: int, chance: float) -> Iterator[tuple[range, range, Floats]]:
    """For first to last trials: a range of trials, one of successes, and their probabilities."""
    for start in range(first, last + 1, _BLOCK):
        trials = range(start, min(start + _BLOCK, last + 1))
        yield trials, *_block(trials, chance)


def successes_at(trials: Integers, chance: float, quantiles: Floats) -> Integers:
    """Binomial draws by inversion, so that with the same quantiles more never gives fewer."""
    if chance == 1:
        return trials
    drawn = np.zeros_like(trials)
    groups = trials // _BLOCK
    for group in np.bincount(groups).nonzero()[0]:
        members = (groups == group).nonzero()[0]
        counts = trials[members]
        first, last = int(counts.min()), int(counts.max())
        successes, matrix = _block(range(first, last + 1), chance)
        # With its number added to each row, the rows' distribution functions form one sorted list.
        ladder = matrix.cumsum(axis=1).clip(max=1) + np.arange(len(matrix))[:, None]
        rows = counts - first
        places = ladder.ravel().searchsorted(rows + quantiles[members], side="right")
        drawn[members] = np.minimum(places - rows * len(successes) + successes.start, counts)
    return drawn


def wilson_interval(mean: float, variance: float, count: int) -> tuple[float, float]:
    """A 90 % interval for the mean of scores from 0 to 1. For scores of 0 or 1 it is Wilson's."""
    pull = _Z_90**2 / count
    centre = (mean + pull / 2) / (1 + pull)
    half = math.sqrt(pull * variance + pull**2 / 4) / (1 + pull)
    return max(0.0, min(mean, centre - half)), min(1.0, max(mean, centre + half))


def _block(trials: range, chance: float) -> tuple[range, Floats]:
    successes = range(likely_range(trials[0], chance)[0], likely_range(trials[-1], chance)[1] + 1)
    n = np.arange(trials.start, trials.stop)
    k = np.arange(successes.start, successes.stop)
    if chance in (0, 1):
        return successes, np.equal.outer(n * chance, k).astype(float)
    log_factorial = _log_factorials(1 << trials.stop.bit_length())
    # The term for the failures is constant along each diagonal, so a view can stand for it.
    failures = np.arange(trials[0] - successes[-1], trials[-1] - successes[0] + 1)
    by_failures = failures * math.log1p(-chance) - log_factorial[np.abs(failures)]
    by_failures[failures < 0] = -np.inf
    logs = sliding_window_view(by_failures, len(k))[:, ::-1] + log_factorial[n, None]
    logs += k * math.log(chance) - log_factorial[k]
    # Products of far smaller terms would be subnormal numbers, which are slow.
    matrix = np.exp(logs, out=np.zeros_like(logs), where=logs > -2 * _TAIL)
    matrix /= matrix.sum(axis=1, keepdims=True)
    return successes, matrix


@cache
def _log_factorials(count: int) -> Floats:
    return np.array([math.lgamma(n + 1) for n in range(count)])
