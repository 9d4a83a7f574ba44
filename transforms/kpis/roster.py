"""Shifts as they are worked on one day: by `[[shifts]]`, or by the rows of a roster."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from itertools import pairwise
from typing import Self
from zoneinfo import ZoneInfo

from ...schemas.plant_file import ConfigError
from ...schemas.section import name_key
from ...schemas.shifts import Shift
from ...schemas.sources import shift_code
from ..instants import MINUTE, instant_of, moment


@dataclass(frozen=True)
class RosterRow:
    start: int
    end: int
    shift: str | None
    crew: str | None
    applies_to: tuple[str, ...]
    # Its file and line.
    origin: str


@dataclass(frozen=True)
class WorkedShift:
    """`floating` is its break_minutes, in microseconds like its instants."""

    day: date
    name: str
    start: int
    end: int
    breaks: tuple[tuple[int, int], ...] = ()
    floating: int = 0
    crew: str | None = None
    origin: str = field(default="", compare=False)

    @classmethod
    def on(cls, day: date, shift: Shift, zone: ZoneInfo) -> Self:
        span, *breaks = (
            (instant_of(zone, day, start), instant_of(zone, day, end))
            for start, end in (shift.span, *shift.break_spans)
        )
        return cls(day, shift.name, *span, tuple(breaks), round(shift.break_minutes * MINUTE))

    def stretches(self) -> Iterator[tuple[int, bool]]:
        """The instant that ends each stretch, and whether it is a break."""
        for start, end in self.breaks:
            yield min(start, self.end), False
            yield min(end, self.end), True
        yield self.end, False


def rostered_shifts(
    roster: Iterable[RosterRow], names: Collection[str], shifts: Sequence[Shift], zone: ZoneInfo
) -> dict[date, list[WorkedShift]]:
    """By production day, for a machine with these `name_key`s and `[[shifts]]`.

    A row of no length gives a day on which nothing is worked.
    """
    rows = (
        r for r in roster if not r.applies_to or any(name_key(n) in names for n in r.applies_to)
    )
    worked = sorted(
        dict.fromkeys(_worked(row, shifts, zone) for row in rows),
        key=lambda shift: (shift.start, shift.end, shift.origin),
    )
    for first, second in pairwise(shift for shift in worked if shift.end > shift.start):
        if second.start < first.end:
            raise ConfigError(
                f"The roster has two shifts at once: {_described(first, zone)} and "
                f"{_described(second, zone)}. Correct one, or set them apart with applies_to."
            )
    days: dict[date, list[WorkedShift]] = {}
    for shift in worked:
        days.setdefault(shift.day, []).extend([shift] * (shift.end > shift.start))
    return days


def _worked(row: RosterRow, shifts: Sequence[Shift], zone: ZoneInfo) -> WorkedShift:
    """The `[[shifts]]` entry of its name, or else its start, lends breaks and production day."""
    begins = moment(row.start).astimezone(zone)
    alike = [
        (_nearest(row, shift, zone), shift)
        for shift in shifts
        if (not row.shift or shift_code(shift.name) == shift_code(row.shift))
        # A day off may be a bare date, which is not a time within the night before.
        and (shift.start == begins.time() or (row.shift and row.end > row.start))
    ]
    usual = WorkedShift(begins.date(), row.shift or f"{begins:%H:%M}", row.start, row.end)
    if alike and (row.shift or row.end > row.start):
        usual, _ = max(
            alike, key=lambda each: (each[1].is_worked(each[0].day), each[1].in_force(each[0].day))
        )
    return replace(usual, start=row.start, end=row.end, crew=row.crew, origin=row.origin)


def _nearest(row: RosterRow, shift: Shift, zone: ZoneInfo) -> WorkedShift:
    """A night that begins after midnight, or is cut short before it, keeps its production day."""
    begins = moment(row.start).astimezone(zone).date()
    around = [WorkedShift.on(begins + timedelta(days=later), shift, zone) for later in (0, -1, 1)]
    end = max(row.end, row.start + 1)
    return max(around, key=lambda usual: min(usual.end, end) - max(usual.start, row.start))


def _described(shift: WorkedShift, zone: ZoneInfo) -> str:
    start, end = (moment(instant).astimezone(zone) for instant in (shift.start, shift.end))
    crew = f", crew {shift.crew}" if shift.crew else ""
    return f"'{shift.name}' ({start:%Y-%m-%d %H:%M}-{end:%H:%M}{crew}; {shift.origin})"
