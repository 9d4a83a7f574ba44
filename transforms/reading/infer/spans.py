"""How the rows of a table lie in time, which tells a list of stops from a log of all states."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from statistics import median

from ....schemas.sources import DurationUnit
from ...instants import DAY, HOUR, SECOND
from .columns import mostly
from .roles import Roles

_UNITS: dict[DurationUnit, float] = {
    "minutes": 60 * SECOND,
    "seconds": SECOND,
    "hours": HOUR,
    "milliseconds": SECOND / 1000,
}
_SLACK = 90 * SECOND


def _lengths(roles: Roles, unit: DurationUnit) -> list[float | None]:
    if "end" in roles:
        pairs = zip(roles.walls("start"), roles.walls("end"), strict=True)
        lengths = [None if a is None or b is None else b - a for a, b in pairs]
        return [n if n is None or n >= 0 else n % DAY for n in lengths]
    if "duration" in roles:
        return [n and n * _UNITS[unit] for n in roles["duration"].amounts]
    return [None] * len(roles.walls("start"))


def _neighbours(
    roles: Roles, unit: DurationUnit, *, by_machine: bool = True
) -> Iterator[tuple[float, int]]:
    """Each row's length, and the time from its start to that of its machine's next row."""
    starts = roles.walls("start")
    names = roles["machine"].cells if by_machine and "machine" in roles else [""] * len(starts)
    rows = defaultdict(list)
    for name, start, length in zip(names, starts, _lengths(roles, unit), strict=True):
        if start is not None and length:
            rows[name].append((start, length))
    for spans in rows.values():
        for (start, length), (following, _) in pairwise(sorted(spans)):
            yield length, following - start


def are_joined(roles: Roles, unit: DurationUnit) -> bool:
    """Whether most rows end where the next begins."""
    return mostly((abs(step - length) <= _SLACK for length, step in _neighbours(roles, unit)), 0.5)


def are_sparse(roles: Roles, unit: DurationUnit) -> bool:
    """Whether most rows are followed by a silence much longer than they are."""
    return mostly((step > 4 * length for length, step in _neighbours(roles, unit)), 0.5)


def period(roles: Roles) -> tuple[int, int]:
    starts = [each for each in roles.walls("start") if each is not None] if "start" in roles else []
    return min(starts, default=0), max(starts, default=0)


def ever_overlap(roles: Roles, unit: DurationUnit) -> bool:
    return any(step < length for length, step in _neighbours(roles, unit, by_machine=False))


def usual_hours(roles: Roles) -> float:
    return median([each for each in _lengths(roles, "minutes") if each] or [0]) / HOUR


def likely_unit(roles: Roles) -> DurationUnit:
    """The unit in which rows meet. Failing that, the commonest in which they fit."""
    amounts = [each for each in roles["duration"].amounts if each] or [1]
    has_clock = roles["start"].has_clock
    if mostly((":" in cell for cell in roles["duration"].filled), 0.5):
        return "hours"
    for unit in _UNITS if has_clock else ():
        if mostly((0.95 < n / (step or 1) < 1.05 for n, step in _neighbours(roles, unit)), 0.5):
            return unit
    if median(amounts) < 2 and not roles["duration"].is_whole:
        return "hours"
    for unit in ("minutes", "seconds"):
        overlaps = has_clock and mostly((n > step for n, step in _neighbours(roles, unit)), 0.3)
        if not overlaps and median(amounts) * _UNITS[unit] < 8 * HOUR:
            return unit
    return "milliseconds" if median(amounts) > 10_000 else "seconds"
