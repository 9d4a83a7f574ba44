"""How far a figure could be off by the chance of which days were logged.

A day's *influence* is what it adds to the figure, so the influences sum to about 0 and their
squares to the figure's variance. Days that resemble the day before count for less.
"""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

UPPER_TAIL = 0.95  # of a two-sided 90 % interval
FEWEST_DAYS = 3
_MOST_CORRELATION = 0.8
# Were chance allowed only to raise a correlation, intervals would be too wide on the whole.
_LEAST_CORRELATION, _MANY_DAYS = -0.2, 30


def _student(freedom: float, tail: float) -> float:
    # SciPy is slow to import, and a refresh that studies no line does without it.
    from scipy.special import stdtrit

    return float(stdtrit(freedom, tail))


class Figure(NamedTuple):
    """A value and its 90 % interval."""

    value: float
    low: float
    high: float


class Chance(NamedTuple):
    """A standard error, and the degrees of freedom that it is known with."""

    error: float
    freedom: float

    def margin(self, tail: float = UPPER_TAIL) -> float:
        return self.error * _student(self.freedom, tail)


def correlation(series: Floats, least: float = 0.0) -> float:
    """Of each value with the next."""
    centred = series - series.mean()
    spread = float(centred @ centred)
    if not spread:
        return 0.0
    return float(np.clip(centred[1:] @ centred[:-1] / spread, least, _MOST_CORRELATION))


def chance_in(influences: Floats) -> Chance:
    """From each day's influence, in order of time."""
    count = len(influences)
    if count < FEWEST_DAYS:
        return Chance(inf, 1)
    squares = (influences - influences.mean()) ** 2
    if not (total := float(squares.sum())):
        return Chance(0.0, count - 1)
    alike = correlation(influences, _LEAST_CORRELATION if count >= _MANY_DAYS else 0.0)
    worth = (1 - alike) / (1 + alike)
    # Where a few days carry the variance it is poorly known. For normal days this is their count.
    carrying = min(3 / float(((squares / total) ** 2).sum()), count)
    return Chance(
        sqrt(total * count / (count - 1) / worth), max(carrying * sqrt(min(worth, 1)) - 1, 2)
    )


def share_interval(share: float, chance: Chance, trials: float) -> Figure:
    """Wilson's interval, with as many independent trials as would have this chance.

    A share of 0 or 1 shows no spread, and is taken to rest on `trials`. Others may be worth
    more, since a replay knows more of a shift than whether it met the demand.
    """
    if chance.error == inf:
        return Figure(share, 0.0, 1.0)
    spread = share * (1 - share)
    count = trials
    if spread * trials >= 1 and chance.error:
        count = min(spread / chance.error**2, 4 * trials)
    pull = _student(chance.freedom, UPPER_TAIL) ** 2 / count
    centre, half = (share + pull / 2) / (1 + pull), sqrt(pull * spread + pull**2 / 4) / (1 + pull)
    return Figure(share, max(min(centre - half, share), 0), min(max(centre + half, share), 1))
