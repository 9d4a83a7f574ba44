"""Lasting changes in the level of a daily ratio, such as stops an hour.

The days are cut into level stretches by optimal partitioning (Jackson et al., "An algorithm for
optimal partitioning of data on an interval", 2005), too eagerly. The weakest cut is then undone
until each one left is beyond what the days' own scatter and autocorrelation explain.
"""

from dataclasses import dataclass
from itertools import pairwise
from math import log, sqrt
from typing import NamedTuple

import numpy as np

from .chance import Flags, Floats, Ints

NOTICED_DAYS = 7
"""A level that still holds must have held for this long."""
LASTING_DAYS = 12
"""A level that ended sooner than this was an episode."""
_FEWEST_DAYS = 5
_SHORTEST_CUT = 3
_CUT_PENALTY = 12.0
# In standard errors. It is high because every day of every measure of a line is a candidate.
_CLEAR = 4.4
_CLEAR_IN_EVENTS = 4.0
_OUTLIER = 2.5
_LEAST_CORRELATION, _MOST_CORRELATION = 0.2, 0.85


@dataclass(frozen=True)
class Series:
    """The ratio `amount / exposure` on each `day`, in order. Every exposure is positive.

    A change matters from a factor of `least_factor` and a difference of `least_difference`. It must
    also show in the `other_views`, (amount, exposure), and be no effect of the `mix`, which has
    each day's share of each product.
    """

    day: Ints
    amount: Floats
    exposure: Floats
    least_factor: float
    least_difference: float = 0.0
    counts_events: bool = False
    is_mean_length: bool = False
    other_views: tuple[tuple[Floats, Floats], ...] = ()
    mix: Floats | None = None

    def level(self, days: Ints) -> float:
        return float(self.amount[days].sum() / self.exposure[days].sum())


class Step(NamedTuple):
    """`day` is the first at the new level."""

    day: int
    before: float
    after: float


def lasting_steps(series: Series) -> list[Step]:
    if len(series.day) < 2 * _FEWEST_DAYS or not series.amount.any():
        return []
    days = _Days(series)
    parts = days.stretches()
    while len(parts) > 1:
        strengths = days.strengths(parts)
        if strengths[at := int(np.argmin(strengths))] < _CLEAR:
            parts = _joined(parts, at)
        elif episodes := [i for i in range(len(parts)) if days.is_episode(parts, i)]:
            del parts[min(episodes, key=lambda i: len(parts[i]))]
        elif unfit := [i for i, pair in enumerate(pairwise(parts)) if not days.is_real(*pair)]:
            parts = _joined(parts, min(unfit, key=lambda i: strengths[i]))
        else:
            break
    return [
        Step(int(series.day[new[0]]), series.level(old), series.level(new))
        for old, new in pairwise(parts)
    ]


def _joined(parts: list[Ints], at: int) -> list[Ints]:
    return [*parts[:at], np.append(parts[at], parts[at + 1]), *parts[at + 2 :]]


def _logarithms(amount: Floats, exposure: Floats, is_sparse: bool) -> Floats:
    """The offset keeps days without events from weighing more than days with many."""
    offset = (0.5 if is_sparse else 0.01) * amount.sum() / exposure.sum()
    return np.asarray(np.log(amount / exposure + max(offset, 1e-300)))


def _weeks_median(x: Floats) -> Floats:
    """Of the seven days around each, mirrored at the ends. Every refresh would import SciPy."""
    mirrored = np.concatenate([x[3:0:-1], x, x[-2:-5:-1]])
    return np.sort(mirrored[np.arange(len(x))[:, None] + np.arange(7)])[:, 3]


class _Days:
    """A series as logarithms, without its weekday pattern and with single odd days tamed."""

    def __init__(self, series: Series) -> None:
        self.series, exposure = series, series.exposure
        self.weight = np.minimum(exposure / np.median(exposure), 1.5)
        self.is_sparse = series.counts_events or not series.amount.all()
        self.least_scatter = log(series.least_factor) / 10
        x = _logarithms(series.amount, exposure, self.is_sparse)
        if series.is_mean_length:
            # The mean of a few skewed lengths is mostly too low, so more stops would seem longer.
            spread = np.median(exposure) * np.expm1(self._scatter(x) ** 2)
            x = x + np.log1p(spread / exposure) / 2
        x = x - self._weekday_pattern(x)
        self.scatter = self._scatter(x)
        near, reach = _weeks_median(x), _OUTLIER * self.scatter
        self.x = np.clip(x, near - reach, near + reach)

    def _scatter(self, x: Floats) -> float:
        """From one day to the next, which a change of level hardly touches."""
        jumps = np.abs(np.diff(x)) / np.sqrt(1 / self.weight[1:] + 1 / self.weight[:-1])
        return max(1.25 * float(jumps.mean()), self.least_scatter)

    def _weekday_pattern(self, x: Floats) -> Floats:
        weekday, odd = self.series.day % 7, x - _weeks_median(x)
        count = np.bincount(weekday)[weekday]
        means = np.bincount(weekday, odd)[weekday] / count - odd.mean()
        chance = np.var(odd - means) / np.maximum(count - 1, 1e-9)
        return np.asarray(means * np.clip(1 - 2 * chance / np.maximum(means**2, 1e-18), 0, 1))

    def mean(self, days: Ints) -> float:
        return float(self.x[days] @ self.weight[days] / self.weight[days].sum())

    def stretches(self) -> list[Ints]:
        days = np.arange(len(self.x))
        weights = np.append(0, np.cumsum(self.weight))
        sums = np.append(0, np.cumsum(self.weight * (self.x - self.mean(days)))) / self.scatter
        # Most series have no stretch that stands out enough to matter, and are done here.
        grid = np.linspace(0, len(days), min(len(days) // 2, 100) + 1).astype(int)
        inside, excess = (each[grid] - each[grid, None] for each in (weights, sums))
        balance = inside * (1 - inside / weights[-1])
        least = 0.4 * log(self.series.least_factor) / self.scatter
        stands_out = (excess**2 > _CUT_PENALTY * balance) & (np.abs(excess) > least * balance)
        if not (stands_out & (balance > 1)).any():
            return [days]
        best, previous = np.full(len(sums), -np.inf), np.zeros(len(sums), int)
        best[0] = 0
        for end in range(_SHORTEST_CUT, len(sums)):
            starts = slice(end - _SHORTEST_CUT + 1)
            fits = best[starts] + (sums[end] - sums[starts]) ** 2 / (weights[end] - weights[starts])
            previous[end] = fits.argmax()
            best[end] = fits[previous[end]] - _CUT_PENALTY
        cuts = [len(days)]
        while cuts[-1]:
            cuts.append(previous[cuts[-1]])
        return [days[start:end] for start, end in pairwise(cuts[::-1])]

    def strengths(self, parts: list[Ints]) -> list[float]:
        """Each cut's step, in standard errors of days that follow an AR(1) process."""
        means = [self.mean(part) for part in parts]
        own = [(self.x[p] - m) * self.weight[p] ** 0.5 for p, m in zip(parts, means, strict=True)]
        rest = np.concatenate(own)
        free = max(len(rest) - 2 * len(parts) + 1, 1)
        variance = max(float(rest @ rest) / free, self.least_scatter**2)
        seen = float(rest[1:] @ rest[:-1]) / (variance * free)
        # Each fitted level and cut hides some of the correlation.
        rho = seen + (1 + 3 * max(seen, 0)) * (2 * len(parts) - 1) / len(rest)
        rho = min(max(rho, _LEAST_CORRELATION), _MOST_CORRELATION)
        errors = []
        for part, each in zip(parts, own, strict=True):
            count = len(part)
            runs = (1 + rho) / (1 - rho) - 2 * rho * (1 - rho**count) / (count * (1 - rho) ** 2)
            errors.append(
                max(variance, float(each @ each) / count) * runs / self.weight[part].sum()
            )
        steps = np.abs(np.diff(means)) / np.sqrt(np.add(errors[1:], errors[:-1]))
        return [*steps / (1 + 3 / free)]

    def _span(self, days: Ints) -> int:
        return int(self.series.day[days[-1]] - self.series.day[days[0]]) + 1

    def is_episode(self, parts: list[Ints], index: int) -> bool:
        part = parts[index]
        if len(part) < _FEWEST_DAYS:
            return True
        if self._span(part) >= LASTING_DAYS:
            return False
        if index < len(parts) - 1 or part[-1] < len(self.x) - _FEWEST_DAYS:
            return True
        old, new = self.mean(parts[index - 1]), self.mean(part)
        is_over = (self.x[-2:].mean() - old) / (new - old) < 0.5
        return bool(is_over) or self._span(part) < NOTICED_DAYS

    def is_real(self, old: Ints, new: Ints) -> bool:
        """Whether the step is large enough, holds throughout, and has no other explanation."""
        series, step = self.series, self.mean(new) - self.mean(old)
        low, high = (series.level(days) for days in ((old, new) if step > 0 else (new, old)))
        if high < low * series.least_factor or high - low < series.least_difference:
            return False
        for own, other in ((old, new), (new, old)):
            gaps = [self.mean(half) - self.mean(other) for half in np.array_split(own, 2)]
            if min(gap / (self.mean(own) - self.mean(other)) for gap in gaps) < 0.4:
                return False
        if series.counts_events and self._surprise(old, new) < _CLEAR_IN_EVENTS:
            return False
        days = np.append(old, new)
        views = [self.x, *(_logarithms(*view, self.is_sparse) for view in series.other_views)]
        needed = max(log(series.least_factor), abs(step)) / 2
        found = (self._step_within_mix(view, days, days >= new[0]) for view in views)
        return all(each * np.sign(step) >= needed for each in found)

    def _surprise(self, old: Ints, new: Ints) -> float:
        """The root of the Poisson deviance: a few events prove little, however regular."""
        events = np.array([self.series.amount[days].sum() for days in (old, new)])
        exposure = np.array([self.series.exposure[days].sum() for days in (old, new)])
        expected = events.sum() * exposure / exposure.sum()
        seen = events > 0
        return sqrt(max(2 * (events[seen] * np.log(events[seen] / expected[seen])).sum(), 0))

    def _step_within_mix(self, x: Floats, days: Ints, is_new: Flags) -> float:
        """A ridge regression in which the products get whatever they can explain."""
        mix = np.empty((len(x), 0)) if self.series.mix is None else self.series.mix
        design = np.column_stack([is_new, np.ones(len(days)), mix[days]])
        weighted = design.T * self.weight[days]
        ridge = np.diag([0.05, 0, *[1e-3] * mix.shape[1]])
        return float(np.linalg.solve(weighted @ design + ridge, weighted @ x[days])[0])
