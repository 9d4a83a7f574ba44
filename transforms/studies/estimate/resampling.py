"""Whole production days, resampled with a fixed seed, and the interval that the draws give."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import sqrt
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.special import ndtr, stdtrit

# One value for each draw. Draw 0 is the logs as they are, the others are resamples. A value that
# no log is behind has draw 0 alone, and broadcasts.
Draws = NDArray[np.float64]

RESAMPLES = 400
FEWEST_RESAMPLES = 20
FEWEST_DAYS = 3
_ENOUGH_FOR_PERCENTILES = 100
_UPPER_TAIL = 0.95


def fixed(value: float) -> Draws:
    return np.array([value], dtype=np.float64)


def at(draws: Draws, draw: int) -> float:
    return float(draws[min(draw, len(draws) - 1)])


def ratio(above: Draws, below: Draws) -> Draws:
    """A resample that leaves out every day with something to divide by keeps the logs' value."""
    whole = above[0] / below[0] if below[0] > 0 else 0.0
    return np.asarray(np.divide(above, below, out=np.full(above.shape, whole), where=below > 0))


@dataclass(frozen=True)
class Days:
    """A line's production days, and how often each draw takes each of them.

    All stations share the draws, so a day that was bad everywhere stays bad everywhere.
    """

    numbers: NDArray[np.int32]
    weights: NDArray[np.float64]

    @classmethod
    def of(cls, frames: Sequence[pl.DataFrame]) -> Self:
        numbers = np.unique(np.concatenate([_numbers(f["day"].unique()) for f in frames]))
        count = len(numbers)
        weights = np.ones((1, count))
        if count >= FEWEST_DAYS:
            taken = np.random.default_rng(0).integers(count, size=(RESAMPLES, count))
            cells = (taken + count * np.arange(RESAMPLES)[:, None]).ravel()
            times = np.bincount(cells, minlength=taken.size).reshape(taken.shape)
            weights = np.vstack([weights, times])
        return cls(numbers, weights)

    def index(self, days: pl.Series) -> NDArray[np.intp]:
        if not len(self.numbers):
            return np.empty(0, dtype=np.intp)
        first, last = self.numbers[[0, -1]]
        places = np.searchsorted(self.numbers, np.arange(first, last + 1))
        return np.asarray(places[_numbers(days) - first])

    def totals(self, by_day: NDArray[np.float64]) -> NDArray[np.float64]:
        """From (quantity, day) to (quantity, draw)."""
        # Unlike a BLAS product, einsum adds in the same order whatever the number of threads.
        return np.asarray(np.einsum("qd,rd->qr", by_day, self.weights))


def _numbers(days: pl.Series) -> NDArray[np.int32]:
    return days.cast(pl.Int32).to_numpy()


def reach(days: int, resamples: int | None = None) -> float:
    """How many standard deviations of the resamples a 90 % interval spans on each side.

    Resamples of few days vary too little, and their spread is itself uncertain, the more so if
    it is measured on few `resamples`.
    """
    freedom = 1 / (1 / (days - 1) + (1 / (resamples - 1) if resamples else 0))
    return sqrt(days / (days - 1)) * float(stdtrit(freedom, _UPPER_TAIL))


def interval(value: float, resampled: Draws, days: int) -> tuple[float, float]:
    """The 90 % interval of a probability that rests on so many days."""
    if len(resampled) >= _ENOUGH_FOR_PERCENTILES:
        low, high = np.quantile(resampled, ndtr([-reach(days), reach(days)]), method="weibull")
    else:
        # On this scale a probability's spread depends little on its size.
        angles = np.arcsin(np.sqrt(np.clip(np.append(value, resampled), 0, 1)))
        margin = reach(days, len(resampled)) * np.std(angles[1:], ddof=1)
        low, high = np.sin(np.clip(angles[0] + np.array([-margin, margin]), 0, np.pi / 2)) ** 2
    return min(float(low), value), max(float(high), value)
