"""How far a line's output is logged, and which shifts lie outside that."""

from math import ceil
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from ....reliability.forecast.chance import Floats
from ...instants import SECOND
from ...phrases import counted

if TYPE_CHECKING:
    from .logged import LoggedShifts

_USUAL_SILENCE = 0.9


def logged_end(logged: "LoggedShifts") -> int:
    """Up to here the line's output is known."""
    machines, counts = _machines(logged), _counted(logged)
    states = max((int(logged.planned[each].end[-1]) for each in machines), default=0)
    if counts.is_empty():
        return states or int(logged.periods["end"][-1])
    start, end, until = counts.select("start", "end", "until").row(-1)
    until = min(ceil(until / SECOND) * SECOND, end)
    if not logged.logs.has_calendar and start < states <= end and _is_usual_end(logged, states):
        return int(end)
    has_run_since = _running(logged)[logged.periods["start"].to_numpy() >= end].any()
    if machines and not has_run_since and states >= until:
        return states
    # A shift is over if its last count comes as late as those of other shifts do.
    silences = (counts["end"] - counts["until"]).head(-1)
    return int(end if end - until <= (silences.quantile(_USUAL_SILENCE, "higher") or 0) else until)


def uncounted_hours(logged: "LoggedShifts") -> Floats:
    """By period: the hours of work before the counts begin and after they end."""
    counts = _counted(logged)
    start, end = (logged.periods[edge].to_numpy() for edge in ("start", "end"))
    if counts.is_empty() or not logged.knows_hours:
        return np.zeros(len(start))
    worked = logged.anyone_planned if _machines(logged) else logged.working
    after = worked.hours_between(np.column_stack([np.clip(logged.end, start, end), end]))[:, 0]
    # A machine that stood still had nothing to count.
    may_have_run = _running(logged) > 0 if _machines(logged) else np.ones(len(start), bool)
    is_before = (end <= counts["start"][0]) & may_have_run
    return np.where(is_before, logged.hours_in(worked), after)


def silent_days_note(logged: "LoggedShifts") -> str | None:
    """Without states, a day without counts may be a breakdown, or be in a later count."""
    if _machines(logged) or not (logged.counting_station and logged.logs.has_calendar):
        return None
    shifts = logged.shifts
    is_silent = np.isnan(shifts.good_units) & logged.is_counted
    if not (days := len(np.unique(shifts.day[is_silent]))):
        return None
    return (
        f"It leaves out {counted(days, 'working day')} without a count. Log 0 where nothing was "
        "made, and map the start of a count that covers several days"
    )


def _machines(logged: "LoggedShifts") -> list[str]:
    return logged.machines(logged.reference_station) if logged.reference_station else []


def _counted(logged: "LoggedShifts") -> pl.DataFrame:
    own = logged.logs.counted.filter(station=logged.counting_station or "")
    return logged.periods.join(own, on=["day", "shift"]).sort("start")


def _running(logged: "LoggedShifts") -> Floats:
    times = logged.logs.times.filter(pl.col("machine").is_in(_machines(logged)))
    return np.nan_to_num(logged.by_period(times, "running_minutes"))


def _is_usual_end(logged: "LoggedShifts", instant: int) -> bool:
    """Without a calendar: whether days that were worked had mostly ended by that hour."""
    edges = logged.marks[:, [0, -1]]
    since = instant - edges[edges[:, 0] < instant][-1, 0]
    planned = logged.anyone_planned
    later = planned.hours_between(np.column_stack([edges[:, 0] + since, edges[:, 1]]))[:-1, 0]
    is_worked = logged.shifts.planned_hours[:-1] > 0
    return bool(is_worked.any() and np.median(later[is_worked]) <= 0)
