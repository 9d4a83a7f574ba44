"""The `[[shifts]]` of plant.toml."""

import re
from collections.abc import Collection, Iterator, Sequence
from datetime import date, time, timedelta
from itertools import combinations, pairwise
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from .section import Day, Name, NonNegative, Section, as_list, name_key

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
ROUND_THE_CLOCK = "all"
UNSCHEDULED = "unscheduled"
_DAY = 24 * 60
_A_MONDAY = date(1979, 1, 1)


def _clock_time(given: Any) -> time:
    if isinstance(given, time) and not (given.second or given.microsecond):
        return given
    if found := re.fullmatch(r"(\d{1,2}):([0-5]\d)(:00)?", str(given).strip()):
        hour, minute = int(found[1]), int(found[2])
        if hour * 60 + minute <= _DAY:
            return time(hour % 24, minute)
    raise ValueError(f'\'{given}\' is not a time of day. Write it as "06:00" or "22:30".')


ClockTime = Annotated[time, BeforeValidator(_clock_time)]


def _minutes(clock: time) -> int:
    return clock.hour * 60 + clock.minute


class Shift(Section):
    name: Name
    start: ClockTime
    end: ClockTime
    days: Annotated[tuple[Weekday, ...], Field(min_length=1)] = WEEKDAYS
    breaks: tuple[tuple[ClockTime, ClockTime], ...] = ()
    break_minutes: NonNegative = 0.0
    first_day: Annotated[Day | None, Field(alias="from")] = None
    until: Day | None = None
    dates: Annotated[tuple[Day, ...], BeforeValidator(as_list), Field(min_length=1)] | None = None
    applies_to: Annotated[tuple[Name, ...], BeforeValidator(as_list)] = ()
    production_day: Literal["start", "end"] = "start"

    @property
    def span(self) -> tuple[int, int]:
        """Start and end in clock minutes from the midnight that opens its production day."""
        begins = _minutes(self.start)
        ends = begins + ((_minutes(self.end) - begins) % _DAY or _DAY)
        earlier = _DAY if self.production_day == "end" and ends > _DAY else 0
        return begins - earlier, ends - earlier

    def in_force(self, day: date) -> bool:
        return (self.first_day or day) <= day <= (self.until or day)

    def is_worked(self, day: date, holidays: Collection[date] = ()) -> bool:
        is_listed = day in self.dates if self.dates else day not in holidays
        return is_listed and self.in_force(day) and WEEKDAYS[day.weekday()] in self.days

    def applies(self, names: Collection[str]) -> bool:
        """To a machine with these `name_key`s: its own, its station's and its line's."""
        return not self.applies_to or any(name_key(name) in names for name in self.applies_to)

    @property
    def break_spans(self) -> list[tuple[int, int]]:
        """The breaks on the scale of `span`, in order."""
        return sorted(self._break_span(*pause) for pause in self.breaks)

    def _break_span(self, start: time, end: time) -> tuple[int, int]:
        begins = self.span[0] + (_minutes(start) - self.span[0]) % _DAY
        return begins, begins + (_minutes(end) - _minutes(start)) % _DAY

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if name_key(self.name) == UNSCHEDULED:
            raise ValueError(f"'{UNSCHEDULED}' names the time outside shifts. Rename this shift.")
        for start, end in self.breaks:
            if start == end or self._break_span(start, end)[1] > self.span[1]:
                raise ValueError(
                    f"the break {start:%H:%M}-{end:%H:%M} is not a stretch of time within the "
                    f"shift ({self.start:%H:%M}-{self.end:%H:%M}). Correct or remove it."
                )
        if any(first[1] > second[0] for first, second in pairwise(self.break_spans)):
            raise ValueError("two breaks overlap. Join them into one.")
        if self.break_minutes >= self.span[1] - self.span[0]:
            raise ValueError("break_minutes fills the whole shift. Give the minutes of its breaks.")
        if self.first_day and self.until and self.until < self.first_day:
            raise ValueError(f"until ({self.until}) comes before from ({self.first_day}).")
        for day in self.dates or ():
            if not self.is_worked(day):
                raise ValueError(
                    f"dates has {day}, which days, from or until leave out. Remove one of them."
                )
        return self


def check_no_overlap(
    shifts: Sequence[Shift], machines: Sequence[Collection[str]], holidays: Collection[date]
) -> None:
    """`machines` holds the `name_key`s of each listed machine, its station and its line."""
    listed = {name for names in machines for name in names}
    unlisted = {name_key(name) for shift in shifts for name in shift.applies_to} - listed
    everyone = [(), *machines, *([name] for name in unlisted)]
    for (one, first), (other, second) in combinations(enumerate(shifts, 1), 2):
        if not any(first.applies(names) and second.applies(names) for names in everyone):
            continue
        entries = f"They are [[shifts]] {one} and {other}."
        for lead in (0, 1, -1):
            begins, ends = (minutes + lead * _DAY for minutes in second.span)
            overlaps = begins < first.span[1] and first.span[0] < ends
            is_namesake = lead == 0 and name_key(first.name) == name_key(second.name)
            if not (overlaps or is_namesake):
                continue
            for day in _shared_days(first, second, timedelta(days=lead), holidays):
                if overlaps:
                    raise ValueError(
                        f"shifts {_described(first, day)} and "
                        f"{_described(second, day + timedelta(days=lead))} overlap. {entries} Let "
                        "one end where the other starts, or set them apart with from, until or "
                        "applies_to."
                    )
                raise ValueError(
                    f"two shifts on {_when(first, day)} are named '{first.name}'. {entries} "
                    "Rename one of them."
                )


def _shared_days(
    first: Shift, second: Shift, lead: timedelta, holidays: Collection[date]
) -> Iterator[date]:
    """Days on which `first` is worked, and `second` is worked `lead` later."""
    days = [*(first.dates or ()), *(day - lead for day in second.dates or ())]
    if not days:
        # A weekly pattern shows every case within a week of coming into force.
        begins = max(first.first_day or _A_MONDAY, (second.first_day or _A_MONDAY) - lead)
        days, holidays = [begins + timedelta(days=later) for later in range(7)], ()
    return (
        d for d in days if first.is_worked(d, holidays) and second.is_worked(d + lead, holidays)
    )


def _when(shift: Shift, day: date) -> str:
    return str(day) if shift.dates or shift.first_day else WEEKDAYS[day.weekday()]


def _described(shift: Shift, day: date) -> str:
    return f"'{shift.name}' ({_when(shift, day)} {shift.start:%H:%M}-{shift.end:%H:%M})"
