"""A naive reference for the timeline: look at each machine in each minute, and count."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from itertools import groupby
from zoneinfo import ZoneInfo

PRECEDENCE = ["planned_stop", "down", "setup", "blocked", "starved", "idle", "running", "no_data"]
MINUTE = timedelta(minutes=1)
WEEK = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


@dataclass(frozen=True)
class Row:
    machine: str
    start: int
    end: int | None
    state: str


def _after(moment, clock):
    """The first wall time after or at `moment` that shows `clock`."""
    hour, minute = map(int, clock.split(":"))
    found = moment.replace(hour=hour, minute=minute)
    return found if found >= moment else found + timedelta(days=1)


@dataclass(frozen=True)
class Worked:
    """One shift on one production day, by the wall clock. `entry` is its `[[shifts]]`, if any."""

    day: date
    name: str
    start: datetime
    end: datetime
    entry: dict


def on_day(day, shift):
    begins = _after(datetime.combine(day, time()), shift["start"])
    ends = _after(begins + MINUTE, shift["end"])
    if shift.get("production_day") == "end" and (ends - MINUTE).date() > day:
        begins, ends = begins - timedelta(days=1), ends - timedelta(days=1)
    return Worked(day, shift["name"], begins, ends, shift)


def _is_worked(day, shift, holidays):
    if "dates" in shift:
        return day in shift["dates"]
    in_force = shift.get("from", day) <= day <= shift.get("until", day)
    return in_force and day not in holidays and WEEK[day.weekday()] in shift.get("days", WEEK)


def _place(wall, usual, roster):
    is_taken = [
        (each.day > other.day and wall < other.end)
        or (each.day < other.day and wall >= other.start)
        for each in usual
        if each.start <= wall < each.end
        for other in roster
        if other.start < other.end
    ]
    for each in roster if any(is_taken) else roster + usual:
        if each.start <= wall < each.end:
            pauses = each.entry.get("breaks", [])
            begins = on_day(each.day, each.entry).start if pauses else None
            is_break = any(_after(begins, a) <= wall < _after(begins, b) for a, b in pauses)
            return each.day, each.name, is_break, each.entry.get("break_minutes", 0)
    return wall.date(), "unscheduled", False, 0


def calendar(origin, minutes, zone, shifts, roster=(), holidays=()):
    """(day, shift, is a break, break_minutes) for each minute, under one machine's shifts and
    roster. The repeated autumn hour stays where it was.
    """
    if not shifts and not roster:
        shifts = [{"name": "all", "start": "00:00", "end": "00:00"}]
    days = {(origin + minute * MINUTE).date() for minute in minutes}
    days |= {min(days) - timedelta(days=n) for n in (1, 2)} | {max(days) + timedelta(days=1)}
    usual = [
        on_day(day, shift)
        for day in days - {each.day for each in roster}
        for shift in shifts
        if _is_worked(day, shift, holidays)
    ]
    places, wall = {}, datetime.min
    for minute in minutes:
        instant = origin.replace(tzinfo=UTC) + minute * MINUTE
        wall = max(wall, instant.astimezone(ZoneInfo(zone)).replace(tzinfo=None))
        places[minute] = _place(wall, usual, list(roster))
    return places


def count(rows, places_of, silence=None, micro_stop=0):
    """Minutes by state, failures, micro-stops and starvations, by (machine, day, shift).

    `places_of` gives a machine's `calendar`.
    """
    newest = max(row.start if row.end is None else row.end for row in rows)
    totals = defaultdict(Counter)
    for machine in {row.machine for row in rows}:
        own = [row for row in rows if row.machine == machine]
        claims = defaultdict(list)
        for row in own:
            end = row.end
            if end is None:
                end = min((other.start for other in own if other.start > row.start), default=newest)
                end = min(end, row.start + silence) if silence else end
            for minute in range(row.start, end):
                claims[minute].append(row.state)
        judged, rested = [], Counter()
        for minute, (day, shift, is_break, allowed) in places_of(machine).items():
            state = min(claims[minute], key=PRECEDENCE.index, default="no_data")
            state = "planned_stop" if is_break else state
            if state == "idle" and rested[day, shift] < allowed:
                rested[day, shift] += 1
                state = "planned_stop"
            totals[machine, day, shift][f"{state}_minutes"] += 1
            if shift != "unscheduled" and state != "planned_stop":
                judged.append((state, (machine, day, shift)))
        for state, stretch in groupby(judged, key=lambda each: each[0]):
            keys = [key for _, key in stretch]
            if state == "starved":
                totals[keys[0]]["starvations"] += 1
            elif state == "down":
                totals[keys[0]]["micro_stops" if len(keys) < micro_stop else "failures"] += 1
    return totals
