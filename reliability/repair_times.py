"""How repair times vary about their mean."""

from dataclasses import dataclass
from math import lgamma, log, pi, sqrt
from typing import Literal, get_args

import numpy as np

from .capacity import Floats

Distribution = Literal["lognormal", "gamma"]
DISTRIBUTIONS: tuple[Distribution, ...] = get_args(Distribution)

CONVINCING = 4.0
"""The log likelihood by which a spread must beat the exponential. Chance does so 1 time in 100."""
LEAST_CV, MOST_CV = 0.1, 4.0
_FEWEST_REPAIRS = 30


@dataclass(frozen=True)
class Spread:
    """`cv` is the standard deviation over the mean. Without it, repairs are exponential."""

    cv: float | None = None
    distribution: Distribution = "lognormal"

    @property
    def name(self) -> str:
        return "exponential" if self.cv is None else self.distribution

    def share_below(self, factors: Floats) -> Floats:
        """The share of repairs that are shorter than these multiples of the mean."""
        from scipy.special import gammainc, ndtr

        if self.name == "lognormal":
            variance = log(1 + self._square)
            return np.asarray(ndtr((np.log(factors) + variance / 2) / sqrt(variance)))
        return np.asarray(gammainc(1 / self._square, factors / self._square))

    def log_likelihood(self, factors: Floats) -> float:
        logs = np.log(factors)
        if self.name == "lognormal":
            variance = log(1 + self._square)
            squares = (logs + variance / 2) ** 2 / variance
            return -float(np.sum(logs + (squares + log(2 * pi * variance)) / 2))
        shape = 1 / self._square
        constant = shape * log(shape) - lgamma(shape)
        return float(np.sum(constant + (shape - 1) * logs - shape * factors))

    @property
    def _square(self) -> float:
        return 1.0 if self.cv is None else self.cv**2


EXPONENTIAL = Spread()


def spread_of(minutes: Floats) -> Spread:
    """Exponential, unless these repairs clearly are not."""
    minutes = minutes[minutes > 0]
    if len(minutes) < _FEWEST_REPAIRS:
        return EXPONENTIAL
    factors = minutes / minutes.mean()
    cv = float(np.clip(factors.std(ddof=1), LEAST_CV, MOST_CV))
    spreads = (Spread(cv, name) for name in DISTRIBUTIONS)
    fits = {each: each.log_likelihood(factors) for each in spreads}
    fits[EXPONENTIAL] = EXPONENTIAL.log_likelihood(factors) + CONVINCING
    return max(fits, key=fits.__getitem__)
