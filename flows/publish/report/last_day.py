"""An area's last logged day, shift by shift."""

import math
from dataclasses import dataclass
from datetime import date

from .areas import Area, Row, grouped

_NO_LINE = dict.fromkeys(
    ("good_units", "oee", "hours", "stops", "has_states", "has_untimed_stops", "is_partial")
)
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Day:
    """`stops` are the machines' own, for a day on which none can be told by shift."""

    day: date
    shifts: list[Row]
    stops: list[Row]

    def total(self, column: str) -> float | None:
        """Over the logged shifts. None if any of them lacks the figure."""
        values = [shift.get(column) for shift in self.shifts if shift["is_logged"]]
        return None if None in values else math.fsum(each or 0 for each in values)

    @property
    def oee(self) -> float | None:
        productive, planned = self.total("productive_minutes"), self.total("planned_minutes")
        if self.total("oee") is None or productive is None or not planned:
            return None
        return productive / planned

    @property
    def is_whole(self) -> bool:
        return all(each["is_logged"] and not each["is_partial"] for each in self.shifts)


def last_days(area: Area) -> list[Day]:
    """The day to talk about and, if there is one, a later day that has only just begun."""
    of_line = {(row["day"], row["shift"]): row for row in area.line_shifts}
    stops = grouped(area.day_stops, "day")
    days = []
    for day, rows in grouped(area.shifts, "day").items():
        shifts = [_shift(area, row, of_line.get((day, row["shift"]), {})) for row in rows]
        is_told = any(shift["has_states"] for shift in shifts)
        days.append(Day(day, shifts, [] if is_told else stops.get(day, [])))
    return days


def _shift(area: Area, sums: Row, of_line: Row) -> Row:
    shift = _NO_LINE | sums | of_line
    per_hour = area.line["demand_per_hour"] if area.line and area.knows_hours else None
    demand = per_hour and shift["hours"] and math.ceil(per_hour * shift["hours"] - _ROUNDING)
    return shift | {
        "crew": of_line.get("crew") or sums["crews"],
        "demand": demand or None,
        "is_partial": bool(shift["is_partial"] or shift["is_running"]),
    }
