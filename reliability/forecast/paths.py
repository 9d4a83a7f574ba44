"""Paths of a line's good output over coming shifts, drawn from its logged or replayed ones.

Runs of shifts are drawn, so that bad days and long stops keep their length: Politis and Romano,
"The stationary bootstrap" (1994). Time is in working hours from the start of the first shift.
"""

from dataclasses import dataclass
from math import inf, sqrt

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import stdtrit

from ..lazy import cached_property
from .chance import UPPER_TAIL, Chance, Figure, Flags, Floats, Ints, correlation
from .outcomes import Outcomes, Shifts

PATHS = 4000
FEWEST_OF_A_KIND = 5
# How far a day's output is taken to vary where too few days are logged to tell.
_DAILY_CV = 0.2
_LEVELS = (0.01, 2.0)
_MOMENT = 1e-9


@dataclass(frozen=True)
class Coming:
    """At least one shift, in order of time. `day` only tells which of them share a day."""

    day: Ints
    kind: NDArray[np.str_]
    working_hours: Floats

    @classmethod
    def like(cls, shifts: Shifts) -> "Coming":
        return cls(shifts.day, shifts.kind, shifts.working_hours)

    @cached_property
    def edges(self) -> Floats:
        return np.append(0.0, np.cumsum(self.working_hours))


@dataclass(frozen=True)
class Paths:
    """`levels` is by (view, path), and moves whole paths by the chance in the logs.

    The first view has that chance mixed in. In the others the line's mean is at the low and at
    the high end of its interval. Hours are a number, or an array by (view, path).
    """

    coming: Coming
    rates: Floats
    """By (source, part + 1): what a source shift has made so far, over its working hours."""
    sources: Ints
    """By (path, coming shift)."""
    levels: Floats
    logged_hours: float
    """The working hours that the paths rest on. 0 if they are too few for an interval."""
    day_hours: float
    day_range: float
    """From the worst logged day to the best, as a share of the mean one."""

    @cached_property
    def _so_far(self) -> Floats:
        made = self.rates[:, -1][self.sources] * self.coming.working_hours
        return np.hstack([np.zeros((len(made), 1)), np.cumsum(made, axis=1)])

    def _made_by(self, hours: ArrayLike) -> Floats:
        edges, parts = self.coming.edges, self.rates.shape[1] - 1
        place = np.interp(np.asarray(hours, np.float64), edges, np.arange(len(edges)))
        shift = np.minimum(place.astype(np.int64), len(edges) - 2)
        within = (place - shift) * parts
        part, path = np.minimum(within.astype(np.int64), parts - 1), np.arange(len(self.sources))
        source = self.sources[path, shift]
        before, after = self.rates[source, part], self.rates[source, part + 1]
        rate = before + (within - part) * (after - before)
        return np.asarray(self._so_far[path, shift] + rate * self.coming.working_hours[shift])

    def made(self, until: ArrayLike = inf, since: ArrayLike = 0.0) -> Floats:
        """Good units by (view, path)."""
        return np.asarray(np.maximum(self._made_by(until) - self._made_by(since), 0) * self.levels)

    def finish(self, units: float, since: ArrayLike = 0.0) -> Floats:
        """By (view, path): when so many more are made, or inf if not in the coming shifts."""
        # Scaled shifts make parts of units, and the nearest whole one counts.
        wanted = self._made_by(since) + (units - min(0.5, units / 1000)) / self.levels
        path, last = np.arange(len(self.sources)), len(self.coming.day) - 1
        shift = np.minimum((self._so_far[:, 1:] < wanted[..., None]).sum(axis=2), last)
        hours, rates = self.coming.working_hours[shift], self.rates[self.sources[path, shift]]
        rate = (wanted - self._so_far[path, shift]) / np.maximum(hours, _MOMENT)
        part = (rates[..., 1:-1] < rate[..., None]).sum(axis=2)[..., None]
        before, after = (np.take_along_axis(rates, part + n, axis=2)[..., 0] for n in (0, 1))
        parts = part[..., 0] + (rate - before) / np.maximum(after - before, _MOMENT)
        found = self.coming.edges[shift] + hours * parts / (rates.shape[2] - 1)
        return np.where(wanted <= self._so_far[:, -1], np.maximum(found, np.asarray(since)), inf)

    def probability(self, finish: Floats, due: float = inf) -> Figure:
        """Of a `finish` by then. The interval allows for a day unlike any that was logged."""
        due = min(due, float(self.coming.edges[-1]))

        def by(hours: float) -> Floats:
            return np.asarray((finish <= hours + _MOMENT).mean(axis=1))

        value, low, high = by(due).tolist()
        if not self.logged_hours:
            return Figure(value, 0.0, 1.0)
        # What has not happened in so many hours may still have this chance before it is due.
        unseen = 1 - (1 - UPPER_TAIL) ** (due / self.logged_hours)
        worse = float(by(due - self.day_hours)[0])
        better = float(by(due + self.day_range * min(due, self.day_hours))[0])
        return Figure(
            value,
            min(low, value + unseen * (worse - value)),
            max(high, value + unseen * (better - value)),
        )


def draw_paths(
    outcomes: Outcomes,
    coming: Coming,
    count: int = PATHS,
    chance: Chance | None = None,
) -> Paths:
    """The seed is fixed, so outcomes of the same shifts give paths that run in step.

    `chance` is that of the mean as a share of it, where the outcomes' own does not tell it.
    """
    is_shift = outcomes.shifts.working_hours > 0
    shifts, units = outcomes.shifts[is_shift], outcomes.units[:, is_shift]
    rates = np.cumsum(units, axis=2) / shifts.working_hours[:, None]
    made = units.sum(axis=2).mean(axis=0)
    random = np.random.default_rng(0)
    chance = chance or relative_chance(outcomes)
    levels = _levels(chance, len(shifts.worked_days), random.permutation(count))
    going_on = _going_on(shifts, made)
    daily = shifts.by_day(made) / shifts.by_day(shifts.planned_hours)
    worked = float(shifts.working_hours[shifts.planned_hours > 0].sum())
    return Paths(
        coming,
        rates=np.pad(rates, ((0, 0), (0, 0), (1, 0))).reshape(-1, rates.shape[2] + 1),
        sources=_sources(shifts, len(units), coming, going_on, count, random),
        levels=levels,
        logged_hours=worked if chance.error < inf else 0.0,
        day_hours=worked / len(daily),
        day_range=float(np.ptp(daily) / daily.mean()) if daily.any() else 0.0,
    )


def relative_chance(outcomes: Outcomes) -> Chance:
    error, freedom = outcomes.mean_chance
    mean = outcomes.per_hour().value
    return Chance(error / mean if mean else error, freedom)


def _levels(chance: Chance, days: int, ranks: Ints) -> Floats:
    if chance.error == inf:
        chance = Chance(_DAILY_CV / sqrt(days), 2)
    steps = stdtrit(chance.freedom, (np.arange(len(ranks)) + 0.5) / len(ranks))
    ends = [np.full(len(ranks), way * chance.margin()) for way in (-1, 1)]
    return np.asarray(np.clip(1 + np.array([chance.error * steps[ranks], *ends]), *_LEVELS))


def _going_on(shifts: Shifts, made: Floats) -> float:
    """The chance that a run goes on into the next day.

    Its mean length is that of Politis and White, "Automatic block-length selection for the
    dependent bootstrap" (2004), for days that each depend on the one before.
    """
    _, kind = np.unique(shifts.kind, return_inverse=True)
    usual = np.bincount(kind, made) / np.bincount(kind, shifts.working_hours)
    excess = shifts.by_day(made - usual[kind] * shifts.working_hours)
    alike = correlation(excess)
    return float(1 - 1 / max((len(excess) * (2 * alike / (1 - alike**2)) ** 2) ** (1 / 3), 1))


def _standing_for(kind: str, shifts: Shifts) -> Flags:
    own, is_worked = shifts.kind == kind, shifts.planned_hours > 0
    is_day_off = own.any() and not is_worked[own].all()
    return np.asarray(own if own.sum() >= FEWEST_OF_A_KIND or is_day_off else is_worked)


def _sources(
    shifts: Shifts,
    passes: int,
    coming: Coming,
    going_on: float,
    count: int,
    random: np.random.Generator,
) -> Ints:
    pools = {kind: _standing_for(kind, shifts) for kind in set(coming.kind.tolist())}
    sources = np.empty((len(coming.day), count), np.int64)
    shift = run = np.zeros(count, np.int64)
    for place, kind in enumerate(coming.kind.tolist()):
        pool, following = np.flatnonzero(pools[kind]), (shift + 1) % len(shifts)
        stay, pick, replay = random.random((3, count))
        is_same_day = coming.day[place] == coming.day[place - 1]
        goes_on = pools[kind][following] & (is_same_day | (stay < going_on)) & (place > 0)
        shift = np.where(goes_on, following, pool[(pick * len(pool)).astype(np.int64)])
        run = np.where(goes_on, run, (replay * passes).astype(np.int64))
        sources[place] = run * len(shifts) + shift
    return sources.T
