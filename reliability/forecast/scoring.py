"""Setting forecasts against the shifts that were logged."""

from collections.abc import Sequence
from math import sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr

from .chance import Figure, Floats, chance_in
from .outcomes import Outcomes, Shifts
from .paths import Coming, draw_paths

TELLING_GAP = 0.05
"""Shares, or outputs, that are nearer to each other than this tell the same."""
_PATHS = 1000
_BEYOND_CHANCE = 0.995
_STANDARD_ERRORS = 3
_FEWEST_TRIALS = 3
# No model is trusted so far that a single shift can refute it.
_SUREST = 0.98
_STAND_IN_DEMANDS = (0.1, 0.5, 0.9)
_ROUNDING = 1e-6


class Prospect(NamedTuple):
    """Of some shifts together. `probability` is that of meeting the demand."""

    units: Figure
    probability: float | None


class Trial(NamedTuple):
    """A model's forecast, the shifts logged before it, and those that it was for."""

    model: Outcomes
    past: Outcomes
    then: Shifts


def meets(units: Floats, planned_hours: Floats, demand_per_hour: float) -> Floats:
    """As `Outcomes.meeting`: a part of a unit counts in part."""
    needed = np.ceil(demand_per_hour * planned_hours - _ROUNDING)
    return np.asarray(np.clip(units - needed + 1, 0, 1))


def by_paths(outcomes: Outcomes, coming: Coming, demand_per_hour: float | None) -> Prospect:
    paths = draw_paths(outcomes, coming, _PATHS)
    shifts = outcomes.shifts[outcomes.shifts.working_hours > 0]
    planned = (shifts.planned_hours / shifts.working_hours)[paths.sources % len(shifts)]
    return _prospect(paths.made()[0], planned @ coming.working_hours, demand_per_hour)


def by_counting(past: Outcomes, coming: Coming, demand_per_hour: float | None) -> Prospect | None:
    """From every run of as many logged shifts. None if there were not so many."""
    shifts, length = past.shifts, len(coming.day)
    if len(shifts) < length:
        return None
    units, planned, working = (
        np.convolve(each, np.ones(length), "valid")
        for each in (past.totals[0], shifts.planned_hours, shifts.working_hours)
    )
    if not (worked := planned > 0).any():
        return None
    scale = coming.working_hours.sum() / working[worked]
    return _prospect(units[worked] * scale, planned[worked] * scale, demand_per_hour)


def _prospect(units: Floats, planned_hours: Floats, demand_per_hour: float | None) -> Prospect:
    likely = Figure(*np.quantile(units, (0.5, 0.05, 0.95)).tolist())
    if demand_per_hour is None:
        return Prospect(likely, None)
    return Prospect(likely, float(meets(units, planned_hours, demand_per_hour).mean()))


def loses_to_counting(trials: Sequence[Trial], demand_per_hour: float | None) -> bool:
    """Whether the model's Brier score is worse, beyond chance. No shift may be in two trials.

    Without a demand, a low, a usual and a high output of the past stand in for it.
    """
    if len(trials) < _FEWEST_TRIALS:
        return False
    daily, gaps = [], []
    for model, past, then in trials:
        demands = (
            [demand_per_hour] if demand_per_hour else np.quantile(past.rates, _STAND_IN_DEMANDS)
        )
        excess = np.zeros(len(then))
        for demand in demands:
            met = meets(then.good_units, then.planned_hours, demand)
            forecast, counted = model.share(demand), past.share(demand)
            excess += ((forecast - met) ** 2 - (counted - met) ** 2) * then.is_whole
            gaps.append(abs(forecast - counted))
        daily.append(then.by_day(excess))
    losses = np.concatenate(daily)
    is_telling = np.mean(gaps) > TELLING_GAP and np.median([day.sum() for day in daily]) > 0
    return bool(is_telling and losses.sum() > chance_in(losses).margin(_BEYOND_CHANCE))


def unlikely_output(model: Outcomes, past: Outcomes) -> float | None:
    """By what share the model makes more, if it would hardly ever give such logs."""
    modelled, logged = model.per_hour().value, past.per_hour().value
    error = float(model.rates.std()) / sqrt(past.shifts.is_whole.sum())
    if not logged or abs(modelled - logged) <= max(_STANDARD_ERRORS * error, TELLING_GAP * logged):
        return None
    return modelled / logged - 1


def unlikely_share(
    model: Outcomes, past: Outcomes, demand_per_hour: float
) -> tuple[float, float] | None:
    """The shares of shifts that meet the demand, modelled and logged, if they differ so."""
    modelled, logged = model.share(demand_per_hour), past.share(demand_per_hour)
    shifts, chance = int(past.shifts.is_whole.sum()), np.clip(modelled, 1 - _SUREST, _SUREST)
    met = round(logged * shifts)
    tail = min(bdtr(met, shifts, chance), bdtr(shifts - met, shifts, 1 - chance))
    is_unlikely = tail < 1 - _BEYOND_CHANCE and abs(modelled - logged) > TELLING_GAP
    return (modelled, logged) if is_unlikely else None
