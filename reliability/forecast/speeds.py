"""Each machine's real speed and each station's yield, shift by shift.

A shift's count varies by chance, and the replay draws that chance anew. So the logged values are
drawn towards their mean until only the variation beyond chance is left.
"""

from collections.abc import Sequence
from math import inf, sqrt

import numpy as np
from scipy.special import ndtri

from .chance import Floats
from .history import StationHistory, Work

# Less running time than this many cycles says too little of a shift's speed.
_FEWEST_CYCLES = 5
_SLOWEST, _FASTEST = 0.02, 5.0
# The variance of a count whose shift cuts a cycle at each end.
_CUT_CYCLES = 1 / 6
_ROOM = 1.15


def _beyond_chance(values: Floats, weights: Floats, chance: float) -> Floats:
    """`chance` is the variance of a value of weight 1."""
    mean = float(np.average(values, weights=weights))
    spread = float(weights @ (values - mean) ** 2) / max(int(np.count_nonzero(weights)) - 1, 1)
    kept = sqrt(1 - chance / spread) if spread > chance else 0.0
    return np.where(weights > 0, mean + kept * (values - mean), mean)


def _paces(work: Work) -> tuple[Floats, Floats]:
    """Each shift's speed as a share of the usual one, and the cycles that this rests on."""
    expected = work.running_hours * work.usual_per_hour
    is_known = np.isfinite(work.cycles) & (expected > 0)
    if (is_known & (expected >= _FEWEST_CYCLES)).any():
        is_known &= expected >= _FEWEST_CYCLES
    paces = np.divide(work.cycles, expected, out=np.ones(len(expected)), where=is_known)
    return paces, np.where(is_known, expected, 0.0)


def paces(work: Work, cycle_cv: float, unsure_units: float) -> Floats:
    """`unsure_units` is the variance of a shift's cycles where they were inferred, not counted."""
    logged, weights = _paces(work)
    if not weights.any():
        return logged
    usual_cycles = weights.sum() / np.count_nonzero(weights)
    chance = cycle_cv**2 + (_CUT_CYCLES + unsure_units) / usual_cycles
    mean = np.average(logged, weights=weights) or 1.0
    return np.clip(_beyond_chance(logged, weights, chance), _SLOWEST * mean, _FASTEST * mean)


def share_of_rate(works: Sequence[Work]) -> float | None:
    """The cycles made over those that the running time is rated for. None if none were counted."""
    made = sum(np.nansum(work.cycles) for work in works)
    rated = sum((w.running_hours * w.rated_per_hour)[np.isfinite(w.cycles)].sum() for w in works)
    return float(made / rated) if made and rated else None


def most_cycle_cv(work: Work) -> float:
    """Cycles that varied by more would make the counts vary more than they do."""
    logged, weights = _paces(work)
    if (count := np.count_nonzero(weights)) < 2:
        return inf
    deviations = logged - np.average(logged, weights=weights)
    spread = float(weights @ deviations**2) / (count - 1) - _CUT_CYCLES * count / weights.sum()
    return _ROOM * sqrt(max(spread, 0))


def defect_shares(station: StationHistory, since: int = 0) -> Floats | None:
    """By shift from `since` on. None if nothing was inspected."""
    failed, inspected = station.failed[since:], (station.passed + station.failed)[since:]
    if not inspected.any():
        return None
    mean = failed.sum() / inspected.sum()
    logged = np.divide(failed, inspected, out=np.zeros(len(failed)), where=inspected > 0)
    return _beyond_chance(logged, inspected, mean * (1 - mean))


def cycle_factors(cv: float, count: int) -> Floats:
    """Equally likely values of a lognormal factor whose mean is 1."""
    factors = np.exp(sqrt(np.log1p(cv**2)) * ndtri((np.arange(count) + 0.5) / count))
    return np.asarray(factors / factors.mean())
