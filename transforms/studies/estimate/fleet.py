"""How many of a station's machines are up, and how that changes when the machines do."""

from dataclasses import dataclass, replace
from math import ceil
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln, xlog1py, xlogy

from .resampling import Draws

MOST_MACHINES = 1000
_SLACK = 1e-9

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Fleet:
    """`levels` rise, and count machines of `unit` an hour; a slow machine is a fraction of one.

    `probabilities` is (draw, level). Where machines fail independently, each change gives exactly
    the binomial distribution of the changed machines; otherwise it keeps the logged shape.
    """

    size: int
    unit: float
    levels: Array
    probabilities: Array

    @classmethod
    def independent(cls, size: int, unit: float, availability: Draws) -> Self:
        return cls(size, unit, np.arange(size + 1.0), _binomial(size, availability))

    @property
    def capacities(self) -> Array:
        """The levels in units an hour."""
        return np.round(self.levels * self.unit, 9)

    @property
    def up(self) -> NDArray[np.int64]:
        """The fewest machines that give each level."""
        return np.minimum(np.ceil(self.levels - _SLACK).astype(np.int64), self.size)

    @property
    def availability(self) -> Draws:
        return np.asarray(np.clip((self.probabilities * self.up).sum(axis=1) / self.size, 0, 1))

    @property
    def pace(self) -> float:
        """The mean speed of a machine that is up, as a share of its rated speed."""
        machines = float((self.probabilities[0] * self.up).sum())
        return float((self.probabilities[0] * self.levels).sum()) / machines if machines else 1.0

    def with_availability(self, wanted: Draws) -> Self:
        """Brings stopped machines back, or stops more, each at random and with the same chance."""
        now = self.availability
        restored = np.clip((wanted - now) / np.maximum(1 - now, _SLACK), 0, 1)
        stopped = np.clip((now - wanted) / np.maximum(now, _SLACK), 0, 1)
        fleet = self
        if restored.any():
            fleet = fleet._split(
                [
                    (level + np.arange(self.size - up + 1), _binomial(self.size - up, restored))
                    for level, up in zip(fleet.levels, fleet.up, strict=True)
                ]
            )
        if stopped.any():
            fleet = fleet._split(
                [
                    (np.linspace(level, 0, up + 1), _binomial(up, stopped))
                    for level, up in zip(fleet.levels, fleet.up, strict=True)
                ]
            )
        return fleet

    def with_size(self, size: int) -> Self:
        """New machines are as available as the others; those that go are picked at random."""
        if size > self.size:
            added = _binomial(size - self.size, self.availability)
            steps = np.arange(added.shape[1])
            return replace(self._split([(each + steps, added) for each in self.levels]), size=size)
        fleet = self
        while fleet.size > size:
            outcomes = [
                (np.array([level, level - level / max(up, 1)]), np.array([[1 - hit, hit]]))
                for level, up, hit in zip(
                    fleet.levels, fleet.up, fleet.up / fleet.size, strict=True
                )
            ]
            fleet = fleet._split(outcomes)
            kept = fleet.probabilities.any(axis=0)
            fleet = replace(
                fleet,
                size=fleet.size - 1,
                levels=fleet.levels[kept],
                probabilities=fleet.probabilities[:, kept],
            )
        return fleet

    def _split(self, outcomes: list[tuple[Array, Array]]) -> Self:
        """Each level becomes several, with the chances (draw, outcome) given."""
        reached = np.concatenate([levels for levels, _ in outcomes]).round(12)
        mass = np.hstack([self.probabilities[:, [i]] * each[1] for i, each in enumerate(outcomes)])
        order = np.argsort(reached, kind="stable")
        firsts = np.flatnonzero(np.diff(reached[order], prepend=-1) > _SLACK)
        probabilities = np.add.reduceat(mass[:, order], firsts, axis=1)
        return replace(self, levels=reached[order][firsts], probabilities=probabilities)


def declared_fleet(
    capacity: tuple[tuple[float, float], ...], rate: float | None, listed_machines: int
) -> Fleet:
    """Without a rate, evenly spaced levels are read as whole machines."""
    levels, probabilities = np.array(sorted(capacity), dtype=np.float64).T
    top = float(levels[-1]) or 1.0
    if rate is None or top / rate > MOST_MACHINES:
        step = float(np.diff(levels[levels > 0], prepend=0).min(initial=top))
        is_even = np.allclose(levels / step, np.round(levels / step)) and top / step < 2 * len(
            levels
        )
        rate = step if is_even and listed_machines == 1 else top / listed_machines
    size = max(ceil(top / rate - _SLACK), 1)
    return Fleet(size, rate, levels / rate, probabilities[None, :] / probabilities.sum())


def _binomial(trials: int, chance: Draws) -> Array:
    """(draw, successes). scipy.stats would cost a second to import."""
    hits, chances = np.arange(trials + 1), chance[:, None]
    ways = gammaln(trials + 1) - gammaln(hits + 1) - gammaln(trials - hits + 1)
    return np.asarray(np.exp(ways + xlogy(hits, chances) + xlog1py(trials - hits, -chances)))
