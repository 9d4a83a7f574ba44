"""The shift calendar as stretches of real time."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import polars as pl

from ...schemas.plant import Plant
from ...schemas.shifts import ROUND_THE_CLOCK, UNSCHEDULED, WEEKDAYS, Shift
from ..zones import zone_named

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_DAY_MINUTES = 24 * 60
MINUTE = 60_000_000


def microseconds(moment: datetime) -> int:
    """An instant as the warehouse holds it: microseconds since 1970 in UTC."""
    return (moment - _EPOCH) // timedelta(microseconds=1)


def moment(instant: int) -> datetime:
    return _EPOCH + timedelta(microseconds=instant)


def _instant(zone: ZoneInfo, day: date, minutes: int) -> int:
    """When the wall clock first shows, or jumps past, `minutes` after the day's midnight."""
    wall = datetime.combine(day, time(), zone) + timedelta(minutes=minutes)
    # In one zone, datetimes compare by the wall clock: a skipped time does not come back from UTC.
    while wall.astimezone(UTC).astimezone(zone) != wall:
        wall += timedelta(minutes=1)
    return microseconds(wall)


def periods(plant: Plant, first: date, last: date) -> pl.DataFrame:
    """All time of the production days `first` to `last`, in order and without a gap.

    One row for each unbroken stretch of work, break or unscheduled time: `day`, `shift`,
    `start` and `end` (in `microseconds`), `is_scheduled`, `is_break`.
    """
    zone = zone_named(plant.plant.timezone)
    shifts = sorted(
        plant.shifts or [Shift(name=ROUND_THE_CLOCK, start=time(), end=time())],
        key=lambda shift: shift.span,
    )
    holidays = set(plant.plant.holidays)
    rows = []
    # The day before may run on past midnight, and so decides where `first` begins.
    day = first - timedelta(days=1)
    cursor = _instant(zone, day, 0)
    while day <= last:
        worked = [s for s in shifts if WEEKDAYS[day.weekday()] in s.days and day not in holidays]
        for shift, until, is_break in _stretches(worked):
            if (end := _instant(zone, day, until)) > cursor:
                if day >= first:
                    rows.append((day, shift, cursor, end, shift != UNSCHEDULED, is_break))
                cursor = end
        day += timedelta(days=1)
    schema = pl.Schema(
        {
            "day": pl.Date,
            "shift": pl.String,
            "start": pl.Int64,
            "end": pl.Int64,
            "is_scheduled": pl.Boolean,
            "is_break": pl.Boolean,
        }
    )
    return pl.DataFrame(rows, schema=schema, orient="row")


def periods_around(plant: Plant, first: int, last: int) -> pl.DataFrame:
    """The periods of whole days that hold both instants, whatever the zone and the shifts."""
    margin = timedelta(days=3)
    return periods(plant, moment(first).date() - margin, moment(last).date() + margin)


def day_of(instant: pl.Expr, calendar: pl.DataFrame) -> pl.Expr:
    """The production day of each instant, from `periods` that hold them."""
    index = pl.lit(calendar["start"]).search_sorted(instant, side="right") - 1
    return pl.lit(calendar["day"]).gather(index)


def day_start(day: pl.Expr, calendar: pl.DataFrame) -> pl.Expr:
    return pl.lit(calendar["start"]).gather(pl.lit(calendar["day"]).search_sorted(day, side="left"))


def day_end(day: pl.Expr, calendar: pl.DataFrame) -> pl.Expr:
    index = pl.lit(calendar["day"]).search_sorted(day, side="right") - 1
    return pl.lit(calendar["end"]).gather(index)


def today(plant: Plant, now: datetime) -> date:
    return now.astimezone(zone_named(plant.plant.timezone)).date()


def _stretches(shifts: list[Shift]) -> Iterator[tuple[str, int, bool]]:
    """One day's stretches: their shift, the clock minute that ends them, and if it is a break."""
    for shift in shifts:
        yield UNSCHEDULED, shift.span[0], False
        for start, end in shift.break_spans:
            yield shift.name, start, False
            yield shift.name, end, True
        yield shift.name, shift.span[1], False
    yield UNSCHEDULED, _DAY_MINUTES, False
