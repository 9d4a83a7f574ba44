"""Calendars that are not the hours in which the machines work."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Any

import polars as pl

from ....schemas.findings import Finding
from ....schemas.shifts import WEEKDAYS, Shift
from ....schemas.sources import shift_code
from ....transforms.phrases import some
from .evidence import Evidence, warning

_ONE_DAY = timedelta(days=1)


def of_calendars(evidence: Evidence) -> Iterator[Finding]:
    if not evidence.plant.shifts and not evidence.plant.has_roster:
        return
    yield from _without_shifts(evidence)
    yield from _outside_shifts(evidence)
    yield from _shifts_not_worked(evidence)
    yield from evidence.findings("idle_shifts")
    yield from evidence.findings("rosters", has_shifts=bool(evidence.plant.shifts))


def _without_shifts(evidence: Evidence) -> Iterator[Finding]:
    calendars = evidence.calendars
    if not any(map(calendars.has_shifts, range(len(calendars.scopes)))):
        return
    query = (
        "select coalesce(line, name), calendar_id, list(distinct name) from subjects group by all"
    )
    for place, calendar_id, names in evidence.warehouse.rows(query):
        if not calendars.has_shifts(calendar_id):
            message = (
                f"No shift applies to {some(sorted(names))}, while other machines have shifts, so "
                f'all 24 hours of every day count as planned. Add "{place}" to the applies_to of '
                "its shifts, or give it [[shifts]] of its own."
            )
            yield warning("no_shifts", place, message)


def _nights(evidence: Evidence) -> list[Shift]:
    """The shifts that pass midnight, and belong to the day on which they start."""
    return [shift for shift in evidence.plant.shifts if shift.span[1] > 24 * 60]


def _next_day_advice(shift: Shift) -> str:
    return (
        f"If the shift '{shift.name}' belongs to the day on which it ends, add "
        'production_day = "end" to it.'
    )


def _outside_shifts(evidence: Evidence) -> Iterator[Finding]:
    for (place,), work in evidence.frame("outside_shifts").group_by("place"):
        longest = work.sort("minutes", "start", descending=[True, False]).row(0, named=True)
        start, end = evidence.local(longest["start"]), evidence.local(longest["end"])
        days = sorted({evidence.local(instant).date() for instant in work["start"]})
        running, down = work["running_minutes"].sum(), work["down_minutes"].sum()
        entry = f'[[shifts]] name = "extra", start = "{start:%H:%M}", end = "{end:%H:%M}"'
        if longest["has_others"]:
            entry += f', applies_to = ["{place}"]'
        if len(days) >= max(2, longest["working_days"] / 2):
            weekdays = ", ".join(f'"{WEEKDAYS[n]}"' for n in sorted({d.weekday() for d in days}))
            advice = (
                f"If these are its usual hours, add {entry}, days = [{weekdays}]; for single days, "
                "give dates instead of days"
            )
        else:
            advice = (
                f"If that was overtime, add {entry}, dates = [{', '.join(map(str, days[-10:]))}]"
            )
        message = (
            f"{place} ran for {running:,.0f} minutes and was down for {down:,.0f} outside every "
            f"shift on {len(days)} day(s), such as {start:%a %Y-%m-%d %H:%M} to {end:%H:%M}. That "
            f"time and its failures enter no figure. {_night_advice(evidence, longest)}{advice}. "
            'A roster (a source of kind = "shifts") can list the shifts as worked.'
        )
        yield warning("work_outside_shifts", place, message, float(running) + float(down))


def _night_advice(evidence: Evidence, work: dict[str, Any]) -> str:
    """For work in a night shift's hours on the eve of its first day of the week."""
    start, holidays = evidence.local(work["start"]), evidence.plant.plant.holidays
    for shift in _nights(evidence):
        eve = (start - timedelta(hours=12)).date()
        minutes = (start.date() - eve).days * 24 * 60 + start.hour * 60 + start.minute
        is_eve = shift.is_worked(eve + _ONE_DAY, holidays) and not shift.is_worked(eve, holidays)
        if is_eve and shift.span[0] - 60 <= minutes < shift.span[1]:
            return f"{_next_day_advice(shift)} "
    return ""


def _shifts_not_worked(evidence: Evidence) -> Iterator[Finding]:
    named = evidence.frame("named_shifts")
    shifts = evidence.periods.filter("is_scheduled").select("calendar_id", "day", "shift")
    worked = {(key, day, shift_code(name)) for key, day, name in shifts.unique().iter_rows()}
    keys = named.select("calendar_id", "day", "shift").iter_rows()
    missed = named.filter(pl.Series([key not in worked for key in keys], dtype=pl.Boolean))
    for (station, shift), rows in missed.group_by("station", "shift"):
        days, count = rows["day"].unique().sort(), rows["n"].sum()
        message = (
            f"{count:,} row(s) of {station} name the shift '{shift}' on {some(days)}, when it does "
            "not work that shift, so their units enter no OEE. If it was worked, add it to the "
            f"roster, or add [[shifts]] with dates = [{', '.join(map(str, days[-10:]))}]."
        )
        for night in _nights(evidence):
            if shift_code(night.name) == shift and night.is_worked(days[0] - _ONE_DAY):
                message += f" {_next_day_advice(night)}"
                break
        yield warning("shift_not_worked", station, message, float(count))
