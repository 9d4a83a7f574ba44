"""The one set of time zone rules. Instants, wall-clock times and offsets are in microseconds.

polars and DuckDB each carry rules of their own, as old as their release, so neither is asked.
"""

import re
import zoneinfo
from collections.abc import Iterable
from datetime import datetime, timedelta
from functools import cache, lru_cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from itertools import pairwise
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from .instants import DAY, SECOND

# Rules are looked up 365 days at a time, counted from 1970.
_YEAR = 365 * DAY
# Just inside what a datetime can hold.
_FIRST, _LAST = -719_160 * DAY, 2_932_895 * DAY
# No zone has left an offset and come back to it in less than this.
_STEP = 5 * DAY
_EVER = -(2**62)
_RELEASE = re.compile(r"\d{4}[a-z]+")


@cache
def zone_named(name: str) -> ZoneInfo:
    """The zone by the newer of the system's rules and the tzdata package's.

    `ZoneInfo(name)` would take the system's, however old they are.
    """
    folders = [files("tzdata") / "zoneinfo", *map(Path, zoneinfo.TZPATH)]
    for folder in sorted(folders, key=_release, reverse=True):
        if (file := folder.joinpath(*name.split("/"))).is_file():
            with file.open("rb") as rules:
                return ZoneInfo.from_file(rules, key=name)
    return ZoneInfo(name)


def _release(folder: Traversable) -> str:
    """Such as 2026a. Rules that do not say count as the oldest."""
    for name in ("tzdata.zi", "+VERSION"):
        try:
            with (folder / name).open("rb") as file:
                if found := _RELEASE.search(file.readline().decode("latin-1")):
                    return found[0]
        except OSError:
            continue
    return ""


def to_wall_clock(instants: pl.Series, zone: ZoneInfo) -> pl.Series:
    """What the zone's clock shows at each of these datetimes, as datetimes without a zone."""
    times = instants.dt.epoch("us")
    since, offsets = _transitions(zone, _years(times))
    return (times + offsets.gather(_row_of(times, since))).cast(pl.Datetime("us"))


def from_wall_clock(wall: pl.Series, zone: ZoneInfo) -> tuple[pl.Series, pl.Series]:
    """When the clock first shows each time, and how much later it shows it again, if it does.

    The first is NULL for a time that the clock skips, but for the very time that it jumps from.
    """
    since, offsets = _transitions(zone, _years(wall))
    if len(offsets) == 1:
        return wall - offsets[0], pl.repeat(None, len(wall), dtype=pl.Int64, eager=True)
    # Each transition begins two stretches of the clock: the skipped or repeated one, and the rest.
    stretches: list[tuple[int, int | None, int | None]] = [(_EVER, offsets[0], None)]
    for at, (old, new) in zip(since[1:], pairwise(offsets), strict=True):
        doubtful = (at + old + 1, None, None) if new > old else (at + new, old, old - new)
        stretches += [doubtful, (at + max(old, new), new, None)]
    schema = dict.fromkeys(("since", "offset", "repeat"), pl.Int64)
    clock = pl.DataFrame(stretches, schema, orient="row")
    rows = _row_of(wall, clock["since"])
    return wall - clock["offset"].gather(rows), clock["repeat"].gather(rows)


@cache
def transitions(zone: ZoneInfo) -> tuple[tuple[int, int], ...]:
    """Each offset from 1970 to 2100 as (instant from which it holds, offset), in order."""
    return tuple(zip(*_transitions(zone, range(131)), strict=True))


def _years(times: pl.Series) -> Iterable[int]:
    """Those within a day of these times. A mistyped year does not bring in all up to it."""
    first, last = times.min(), times.max()
    if not (isinstance(first, int) and isinstance(last, int)):
        return [0]
    years: Iterable[int] = range((first - DAY) // _YEAR, (last + DAY) // _YEAR + 1)
    if last - first > 30 * _YEAR:
        days = (times.drop_nulls() // DAY).unique()
        years = (pl.concat([days - 1, days + 1]) // (_YEAR // DAY)).unique()
    return sorted({min(max(year, _FIRST // _YEAR), _LAST // _YEAR) for year in years})


def _transitions(zone: ZoneInfo, years: Iterable[int]) -> tuple[pl.Series, pl.Series]:
    since: list[int] = []
    offsets: list[int] = []
    for year in years:
        for at, offset in _offsets_in(zone, year):
            if not offsets or offset != offsets[-1]:
                since.append(at if offsets else _EVER)
                offsets.append(offset)
    return pl.Series(since), pl.Series(offsets)


@lru_cache(maxsize=4096)
def _offsets_in(zone: ZoneInfo, year: int) -> list[tuple[int, int]]:
    """zoneinfo lists no transitions, so they are found by bisection, to the second."""
    epoch = datetime(1970, 1, 1, tzinfo=zone)

    def offset(instant: int) -> timedelta:
        utc = epoch + timedelta(0, 0, min(max(instant, _FIRST), _LAST))
        return zone.fromutc(utc) - utc

    found = [(year * _YEAR, offset(year * _YEAR))]
    for probe in range(year * _YEAR + _STEP, (year + 1) * _YEAR + 1, _STEP):
        while offset(probe) != found[-1][1]:
            before, after = max(probe - _STEP, found[-1][0]), probe
            while after - before > SECOND:
                middle = (before + after) // (2 * SECOND) * SECOND
                is_old = offset(middle) == found[-1][1]
                before, after = (middle, after) if is_old else (before, middle)
            found.append((after, offset(after)))
    return [(since, ahead // timedelta(microseconds=1)) for since, ahead in found]


def _row_of(times: pl.Series, since: pl.Series) -> pl.Series:
    """For each time, the last of `since` that is not after it."""
    rows = np.searchsorted(since.to_numpy()[1:], times.fill_null(0).to_numpy(), side="right")
    found = pl.Series(rows)
    return found.set(times.is_null(), None) if times.has_nulls() else found
