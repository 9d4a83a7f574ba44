"""What a line makes in each of its logged shifts: as it was logged, or as replayed."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..lazy import cached_property
from .chance import Chance, Figure, Flags, Floats, Ints, chance_in, share_interval

PARTS = 12
"""Each shift is cut into this many parts of equal working time."""
# A shift with less of the usual planned time than this is no test of the demand.
_WHOLE_SHIFT = 0.5
_NUDGE = 0.01


@dataclass(frozen=True)
class Shifts:
    """Logged shifts in order of time. Without a calendar each is a whole day, worked or not."""

    day: Ints
    kind: NDArray[np.str_]
    """Shifts of one kind can stand for each other: its name or, without a calendar, its weekday."""
    working_hours: Floats
    """By the calendar, without breaks. 0 where only earlier stations work."""
    planned_hours: Floats
    """Of the station at which output is counted. The demand is for these hours."""
    good_units: Floats
    """As logged; NaN where the log does not tell."""

    def __len__(self) -> int:
        return len(self.day)

    def __getitem__(self, which: Flags | slice) -> Self:
        return replace(self, **{f.name: getattr(self, f.name)[which] for f in fields(self)})

    @cached_property
    def usual_hours(self) -> float:
        worked = self.planned_hours[self.planned_hours > 0]
        return float(np.median(worked)) if len(worked) else 0.0

    @cached_property
    def is_whole(self) -> Flags:
        return (self.planned_hours > 0) & (self.planned_hours >= _WHOLE_SHIFT * self.usual_hours)

    @cached_property
    def worked_days(self) -> Ints:
        return np.unique(self.day[self.planned_hours > 0])

    def by_day(self, values: Floats) -> Floats:
        """Sums over each of the `worked_days`."""
        days = self.worked_days
        place = np.clip(np.searchsorted(days, self.day), 0, len(days) - 1)
        return np.bincount(place, values, len(days)).astype(np.float64)


@dataclass(frozen=True)
class Outcomes:
    """`units` are the good ones by (pass, shift, part). The logs themselves are a single pass.

    `donors`, by (pass, shift), has the later shift that stood in for a machine that has changed
    since, or -1. `unexplained` is each shift's logged output less that of the replay as logged.
    Both carry chance from the logs into the intervals.
    """

    shifts: Shifts
    units: Floats
    donors: Ints | None = None
    unexplained: Floats | None = None

    @cached_property
    def totals(self) -> Floats:
        return np.asarray(self.units.sum(axis=2))

    def scaled(self, factor: float) -> Self:
        return replace(self, units=self.units * factor)

    @cached_property
    def _mean(self) -> float:
        return float(self.totals.mean(axis=0).sum() / self.shifts.planned_hours.sum())

    @cached_property
    def mean_chance(self) -> Chance:
        """Of the good units a planned hour."""
        return chance_in(self._influences(self.totals, self.shifts.planned_hours, self._mean))

    def per_hour(self) -> Figure:
        margin = self.mean_chance.margin()
        return Figure(self._mean, max(self._mean - margin, 0), self._mean + margin)

    def meeting(self, demand_per_hour: float, level: float = 1.0) -> Floats:
        """By (pass, shift): 1 where a whole shift meets the demand, and a part for a part unit."""
        needed = np.ceil(demand_per_hour * self.shifts.planned_hours - 1e-6)
        return np.asarray(np.clip(level * self.totals - needed + 1, 0, 1) * self.shifts.is_whole)

    def share(self, demand_per_hour: float, level: float = 1.0) -> float:
        met = self.meeting(demand_per_hour, level)
        return min(float(met.mean(axis=0).sum() / self.shifts.is_whole.sum()), 1)

    def share_meeting(self, demand_per_hour: float) -> Figure:
        more, less = (self.share(demand_per_hour, 1 + way * _NUDGE) for way in (1, -1))
        whole = self.shifts.is_whole.astype(np.float64)
        slope = (more - less) / (2 * _NUDGE)
        influences = self._influences(self.meeting(demand_per_hour), whole, slope)
        return share_interval(self.share(demand_per_hour), chance_in(influences), whole.sum())

    @cached_property
    def rates(self) -> Floats:
        """The good units an hour of every whole shift, from the lowest."""
        whole = self.shifts.is_whole
        return np.sort((self.totals[:, whole] / self.shifts.planned_hours[whole]).ravel())

    def demand_met_in(self, share: float) -> float:
        """The highest demand an hour that at least this share of the shifts meets."""
        return float(self.rates[-max(int(np.ceil(share * len(self.rates) - 1e-9)), 1)])

    def gain_over(self, base: Self) -> Figure:
        """Good units an hour, against the same passes of the same shifts."""
        return self._mean_of(self.totals - base.totals, self.shifts.planned_hours)

    def share_gained_over(self, base: Self, demand_per_hour: float) -> Figure:
        gained = self.meeting(demand_per_hour) - base.meeting(demand_per_hour)
        return self._mean_of(gained, self.shifts.is_whole.astype(np.float64))

    def _mean_of(self, values: Floats, weights: Floats) -> Figure:
        mean = float(values.mean(axis=0).sum() / weights.sum())
        margin = chance_in(self._influences(values, weights)).margin()
        return Figure(mean, mean - margin, mean + margin)

    def _influences(self, values: Floats, weights: Floats, slope: float = 0.0) -> Floats:
        """Each day's, on sum(values) / sum(weights), which rises by `slope` as output doubles."""
        total = len(values) * weights.sum()
        excess = (values - weights * values.sum() / total) / total
        by_shift = excess.sum(axis=0)
        if self.donors is not None:
            lent = self.donors >= 0
            by_shift += np.bincount(self.donors[lent], excess[lent], len(by_shift))
        if self.unexplained is not None and (made := self.totals.mean(axis=0).sum()):
            by_shift += slope * self.unexplained / made
        return self.shifts.by_day(by_shift)
