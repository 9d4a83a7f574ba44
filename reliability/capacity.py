"""The capacity distribution of a station."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from .checks import TOLERANCE, check_count, check_positive, check_share

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Numbers = Sequence[float] | Floats


def merge_equal(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Sort values, and add up the weights of those that differ by rounding alone."""
    if not len(values):
        return values, weights
    order = values.argsort(kind="stable")
    values = values[order]
    is_new = np.ones(len(values), dtype=bool)
    is_new[1:] = values[1:] - values[:-1] > 1e-13 * values[1:]
    starts = is_new.nonzero()[0]
    return values[starts], np.add.reduceat(weights[order], starts)


@dataclass(frozen=True, init=False, eq=False)
class Capacity:
    """The share of time that a station spends at each level of capacity.

    `parallel`, `with_machine` and `with_feeder` build one from machines and feeders.

    Args:
        levels: Units an hour, in any order and with repeats. They are kept ascending and distinct.
        probabilities: The share of time at each level. They must sum to 1.

    Example:
        >>> measured = Capacity(levels=[0, 300, 600], probabilities=[0.005, 0.005, 0.99])
        >>> measured.at_least(250), measured.level_for(250), measured.top
        (0.995, 300.0, 600.0)
        >>> Capacity.parallel(machines=2, rate_per_hour=30, efficiency=0.9).probabilities.round(4)
        array([0.01, 0.18, 0.81])
    """

    levels: Floats
    probabilities: Floats

    def __init__(self, levels: Numbers, probabilities: Numbers) -> None:
        values = np.asarray(levels, dtype=float)
        weights = np.asarray(probabilities, dtype=float)
        if values.ndim != 1 or values.shape != weights.shape or not len(values):
            raise ValueError("A capacity needs one or more levels, and one probability for each.")
        if not (values.min() >= 0 and values.max() < np.inf and weights.min() >= 0):
            raise ValueError("Capacity levels and probabilities must be finite and 0 or more.")
        total = weights.sum()
        if abs(total - 1) > 1.001e-6:
            raise ValueError(
                f"The capacity's probabilities sum to {total:.7g}. They must sum to 1."
            )
        values, weights = merge_equal(values, weights / total)
        values.flags.writeable = weights.flags.writeable = False
        object.__setattr__(self, "levels", values)
        object.__setattr__(self, "probabilities", weights)

    @classmethod
    def parallel(cls, machines: int, rate_per_hour: float, efficiency: float) -> Self:
        """Identical machines that fail independently, each up for the share `efficiency`."""
        check_count("machines", machines)
        check_positive("rate_per_hour", rate_per_hour)
        check_share("efficiency", efficiency)
        probabilities = np.ones(1)
        for _ in range(machines):
            probabilities = np.convolve(probabilities, [1 - efficiency, efficiency])
        return cls(np.arange(machines + 1.0) * rate_per_hour, probabilities)

    def with_machine(self, rate_per_hour: float, efficiency: float) -> Self:
        """With one more machine in parallel, which fails independently of the others."""
        check_positive("rate_per_hour", rate_per_hour)
        check_share("efficiency", efficiency)
        return type(self)(
            np.concatenate([self.levels, self.levels + rate_per_hour]),
            np.outer([1 - efficiency, efficiency], self.probabilities).ravel(),
        )

    def with_feeder(self, unavailability: float, rate_per_hour: float | None = None) -> Self:
        """In series with a feeder: nothing while it is down, else the slower of the two."""
        check_share("unavailability", unavailability)
        fed = self.levels if rate_per_hour is None else np.minimum(self.levels, rate_per_hour)
        return type(self)(
            np.append(0.0, fed),
            np.append(unavailability, self.probabilities * (1 - unavailability)),
        )

    @property
    def top(self) -> float:
        """The highest level, even if its probability is 0."""
        return float(self.levels[-1])

    def index_for(self, load: float) -> int:
        """The position of the smallest level that carries a load; past the end if none does."""
        return int(self.levels.searchsorted(load * (1 - TOLERANCE)))

    def level_for(self, load: float) -> float | None:
        """The smallest level that carries a load, if any does."""
        index = self.index_for(load)
        return float(self.levels[index]) if index < len(self.levels) else None

    def at_least(self, load: float) -> float:
        """The probability that capacity carries a load."""
        return min(1.0, float(self.probabilities[self.index_for(load) :].sum()))
