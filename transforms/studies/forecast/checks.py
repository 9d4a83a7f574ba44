"""Backtests: a line's forecasts from earlier days, beside counting, and what then happened."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ....reliability import Declined
from ....reliability.checks import OutOfRange
from ....reliability.forecast.outcomes import Outcomes, Shifts
from ....reliability.forecast.paths import Coming
from ....reliability.forecast.scoring import Trial, by_counting, by_paths, loses_to_counting, meets
from ...instants import as_date
from ..estimate.extremes import refusing_extremes
from .history import FEWEST_DAYS

if TYPE_CHECKING:
    from .outlook import Outlook

MOST_ORIGINS = 4
_FEWEST_WEEKS = 3
_WEEK = 7


@dataclass(frozen=True)
class Check:
    """`then` knows the logs before `origin`, and `week` has the shifts that followed."""

    origin: int
    then: "Outlook"
    forecast: Outcomes
    past: Outcomes
    week: Shifts
    is_week_over: bool

    def rows(self) -> Iterator[dict[str, Any]]:
        """Those of forecast_checks."""
        week = self.week[np.maximum.accumulate(self.week.is_whole)]
        yield self._row("shift", week[:1])
        yield self._row("day", week[week.day == week.day[0]])
        if self.is_week_over:
            yield self._row("week", self.week)

    def _row(self, horizon: str, shifts: Shifts) -> dict[str, Any]:
        demand, coming = self.then.demand, Coming.like(shifts)
        if not self.then.logs.has_calendar:
            # An origin is a day that is worked, so any worked day may stand for it.
            coming = replace(coming, kind=np.append("", coming.kind[1:]))
        forecast = by_paths(self.forecast, coming, demand)
        counted = by_counting(self.past, coming, demand)
        made, whole = shifts.good_units.sum(), shifts[shifts.is_whole]
        row = {
            "origin": as_date(self.origin),
            "horizon": horizon,
            "basis": self.then.basis,
            "probability": forecast.probability,
            "likely_units": forecast.units.value,
            "units_low": forecast.units.low,
            "units_high": forecast.units.high,
            "past_probability": counted and counted.probability,
            "past_units": counted and counted.units.value,
            "good_units": made,
            "is_in_range": bool(
                round(forecast.units.low) <= round(made) <= round(forecast.units.high)
            ),
            "shifts": len(whole),
        }
        if demand is None:
            return row
        return row | {
            "demand_per_hour": demand,
            "is_met": bool(meets(made, shifts.planned_hours.sum(), demand) >= 0.5),
            "shifts_met": int((meets(whole.good_units, whole.planned_hours, demand) >= 0.5).sum()),
            "shift_probability": self.forecast.share(demand),
            "past_shift_share": self.past.share(demand),
        }


def usual_origins(shifts: Shifts) -> list[int]:
    """The first worked day of the latest weeks or, in a short log, every other worked day."""
    days = shifts.worked_days
    weeks = (days + as_date(0).weekday()) // _WEEK
    starts = days[FEWEST_DAYS:][np.diff(weeks)[FEWEST_DAYS - 1 :] > 0]
    chosen = starts if len(starts) >= _FEWEST_WEEKS else days[FEWEST_DAYS::2]
    return [int(day) for day in chosen[-MOST_ORIGINS:]]


def backtest(outlook: "Outlook", origins: Sequence[int] | None = None) -> list[Check]:
    """Origins are worked days, since 1970. One at which no forecast could be made is left out."""
    if (logged := outlook.logged.outcomes()) is None:
        return []
    shifts, checks = logged.shifts, []
    for origin in usual_origins(shifts) if origins is None else origins:
        week = shifts[(shifts.day >= origin) & (shifts.day < origin + _WEEK)]
        is_over = outlook.window is not None and as_date(origin + _WEEK - 1) <= outlook.window.as_of
        with suppress(Declined, OutOfRange), refusing_extremes(outlook.model):
            then = outlook.before(as_date(origin))
            if (past := then.logged.outcomes()) and then.best:
                checks.append(Check(origin, then, then.best, past, week, is_over))
    return checks


def model_loses(checks: Sequence[Check], since: int) -> bool:
    """Each shift is scored once, by the last forecast before it. Only origins `since` count."""
    kept = [each for each in checks if each.origin >= since and each.then.is_modelled]
    ends = [*(each.origin for each in kept[1:]), np.inf]
    trials = [
        Trial(each.then.replayed.outcomes, each.past, each.week[each.week.day < end])
        for each, end in zip(kept, ends, strict=False)
    ]
    return bool(kept) and loses_to_counting(trials, kept[0].then.demand)
