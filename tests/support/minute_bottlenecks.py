"""The active period method, one minute at a time."""

from collections import Counter

ACTIVE = {"running", "down", "setup"}


def _periods(minutes):
    periods = [[]]
    for minute, states in sorted(minutes.items()):
        if states & {"blocked", "starved"} or ("idle" in states and not states & ACTIVE):
            periods.append([])
        elif states & ACTIVE:
            periods[-1].append(minute)
    return periods


def minute_bottlenecks(stations, day_of):
    """Each station's states by minute give its sole and shifting shares by (day, station)."""
    periods = [(name, period) for name, each in stations.items() for period in _periods(each)]
    longest = Counter()
    for _, period in periods:
        for minute in period:
            longest[minute] = max(longest[minute], len(period))
    chosen = [(name, p) for name, p in periods if any(longest[minute] == len(p) for minute in p)]
    at_once = Counter(minute for _, period in chosen for minute in period)
    working = Counter(map(day_of, longest))
    found = Counter((day_of(m), name, at_once[m] > 1) for name, period in chosen for m in period)
    return {
        (day, name): (found[day, name, False] / minutes, found[day, name, True] / minutes)
        for day, minutes in working.items()
        for name in stations
    }
