"""Shift calendars as stretches of real time. A machine has the shifts that apply to it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import Literal

import polars as pl

from ...schemas.plant import Plant
from ...schemas.section import name_key
from ...schemas.shifts import ROUND_THE_CLOCK, UNSCHEDULED, Shift
from ...schemas.sources import shift_code
from ..instants import ALL_TIME, instant_of, moment
from ..zones import zone_named
from .roster import RosterRow, WorkedShift, rostered_shifts

_ONE_DAY = timedelta(days=1)
_ALL_DAY = Shift(name=ROUND_THE_CLOCK, start=time(), end=time())
_PERIODS = pl.Schema(
    {
        "calendar_id": pl.Int32,
        "day": pl.Date,
        "shift": pl.String,
        "start": pl.Int64,
        "end": pl.Int64,
        "is_scheduled": pl.Boolean,
        "is_break": pl.Boolean,
        "floating_break_us": pl.Int64,
        "crew": pl.String,
    }
)

# Those of a machine's names that some applies_to has. Machines of one scope work the same shifts.
Scope = frozenset[str]


class Calendars:
    """A plant's calendars, numbered. Calendar 0 has the shifts that apply to all.

    A station whose machines work different shifts has a calendar that joins theirs. Raises
    ConfigError if the roster contradicts itself.
    """

    def __init__(self, plant: Plant, roster: Sequence[RosterRow] = ()) -> None:
        self.plant = plant
        self._zone = zone_named(plant.plant.timezone)
        self._holidays = set(plant.plant.holidays)
        self.names = {
            name_key(name): name
            for names in (*(r.applies_to for r in roster), *(s.applies_to for s in plant.shifts))
            for name in names
        }
        named = frozenset(self.names)
        listed = plant.machine_names
        machines = {name: frozenset([name]) for name in sorted(named.difference(*listed.values()))}
        machines |= {machine: names & named for machine, names in listed.items()}
        stations = {
            name_key(station.name): frozenset(machines[name_key(m)] for m in station.machines)
            for line in plant.lines
            for station in line.stations
        }
        joined = stations | {name: frozenset([scope]) for name, scope in machines.items()}
        self.scopes = list(dict.fromkeys([frozenset([Scope()]), *joined.values()]))
        self._machines = {name: self.scopes.index(each) for name, each in joined.items()}
        self._stations = {name: self.scopes.index(each) for name, each in stations.items()}
        self._shifts = {
            scope: [shift for shift in plant.shifts if shift.applies(scope)]
            for scope in frozenset[Scope]().union(*self.scopes)
        }
        self._rosters = {
            scope: rostered_shifts(roster, scope, self._shifts[scope], self._zone)
            for scope in sorted(self._shifts, key=sorted)
        }

    def of(self, name: str) -> int:
        """The calendar of a machine, or else of the station of that name."""
        return self._machines.get(name_key(name), 0)

    def of_station(self, name: str) -> int:
        return self._stations.get(name_key(name), self.of(name))

    def label(self, calendar_id: int) -> str | None:
        """The names in applies_to that set a calendar apart."""
        scopes = sorted(sorted(scope) for scope in self.scopes[calendar_id])
        parts = [", ".join(self.names[name] for name in scope) for scope in scopes]
        return " + ".join(part or "others" for part in parts) if calendar_id else None

    def has_shifts(self, calendar_id: int) -> bool:
        """False for machines that work round the clock because no shift is given for them."""
        return any(
            self._shifts[scope] or self._rosters[scope] for scope in self.scopes[calendar_id]
        )

    def periods(self, first: date, last: date) -> pl.DataFrame:
        """For each calendar, all time of the production days `first` to `last`, without a gap.

        One row for each unbroken stretch of work, break or unscheduled time, in order of calendar
        and time. `start` and `end` are in `microseconds`.
        """
        # The days around may run past midnight, and so decide where these begin and end.
        days = [first + _ONE_DAY * later for later in range(-2, (last - first).days + 3)]
        rows = [
            (calendar_id, *period)
            for calendar_id, scopes in enumerate(self.scopes)
            for period in self._periods(scopes, days)
            if first <= period[0] <= last
        ]
        return pl.DataFrame(rows, schema=_PERIODS, orient="row")

    def periods_around(self, first: int, last: int) -> pl.DataFrame:
        """The periods of whole days that hold both instants, whatever the zone and the shifts."""
        margin = 3 * _ONE_DAY
        return self.periods(moment(first).date() - margin, moment(last).date() + margin)

    def _worked(self, scope: Scope, days: list[date]) -> Iterator[WorkedShift]:
        roster = self._rosters[scope]
        shifts = self._shifts[scope] or ([] if roster else [_ALL_DAY])
        for day in days:
            if day in roster:
                yield from roster[day]
                continue
            around = [*roster.get(day - _ONE_DAY, ()), *roster.get(day + _ONE_DAY, ())]
            for shift in shifts:
                if shift.is_worked(day, self._holidays):
                    yield _giving_way(WorkedShift.on(day, shift, self._zone), around)

    def _periods(
        self, scopes: Iterable[Scope], days: list[date]
    ) -> Iterator[tuple[date, str, int, int, bool, bool, int, str | None]]:
        worked = [
            shift for scope in sorted(scopes, key=sorted) for shift in self._worked(scope, days)
        ]
        # A day is not over before its last shift has begun, in a roster even after midnight.
        last_starts = {shift.day: shift.start for shift in sorted(worked, key=lambda s: s.start)}
        midnights = [
            max(instant_of(self._zone, day, 0), last_starts.get(day - _ONE_DAY, 0)) for day in days
        ]
        worked += [WorkedShift(d, "", at, at) for d, at in zip(days, midnights, strict=True)]
        worked.sort(key=lambda shift: (shift.start, shift.day, -shift.end))
        day, cursor = days[0], midnights[0]
        for shift in worked:
            if shift.start > cursor:
                yield day, UNSCHEDULED, cursor, shift.start, False, False, 0, None
                cursor = shift.start
            day = max(day, shift.day)
            for end, is_break in shift.stretches():
                if end > cursor:
                    yield day, shift.name, cursor, end, True, is_break, shift.floating, shift.crew
                    cursor = end


def _giving_way(shift: WorkedShift, rostered: Iterable[WorkedShift]) -> WorkedShift:
    """Without the time that the roster of the day before or after has taken."""
    for other in rostered:
        if other.start < shift.end and shift.start < other.end:
            if other.day < shift.day:
                shift = replace(shift, start=min(other.end, shift.end))
            else:
                shift = replace(shift, end=max(other.start, shift.start))
    return shift


def usual_start(plant: Plant, day: date, shift: str | None) -> int:
    """About when a shift of this `shift_code`, or else the day's first, begins for any machine."""
    shifts = [each for each in plant.shifts if shift in (None, shift_code(each.name))]
    minutes = min((each.span[0] for each in shifts), default=0)
    return instant_of(zone_named(plant.plant.timezone), day, minutes)


def today(plant: Plant, now: datetime) -> date:
    return now.astimezone(zone_named(plant.plant.timezone)).date()


# These take `periods` that hold the instants or days, and a frame that has `calendar_id`.


def period_of(instant: pl.Expr, periods: pl.DataFrame, *, after: bool = False) -> pl.Expr:
    """The row of `periods` that holds each instant or, with `after`, the first from it on."""
    if after:
        return _place(pl.col("start"), instant, periods, "left")
    return _place(pl.col("start"), instant, periods, "right") - 1


def day_of(instant: pl.Expr, periods: pl.DataFrame) -> pl.Expr:
    return pl.lit(periods["day"]).gather(period_of(instant, periods))


def day_start(day: pl.Expr, periods: pl.DataFrame) -> pl.Expr:
    return pl.lit(periods["start"]).gather(_place(pl.col("day"), day, periods, "left"))


def day_end(day: pl.Expr, periods: pl.DataFrame) -> pl.Expr:
    return pl.lit(periods["end"]).gather(_place(pl.col("day"), day, periods, "right") - 1)


def _place(
    column: pl.Expr, value: pl.Expr, periods: pl.DataFrame, side: Literal["left", "right"]
) -> pl.Expr:
    calendar = pl.col("calendar_id").cast(pl.Int64) * ALL_TIME
    ordered = periods.select(calendar + column.to_physical()).to_series()
    return pl.lit(ordered).search_sorted(calendar + value.to_physical(), side=side)
