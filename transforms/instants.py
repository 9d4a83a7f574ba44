"""Instants as the warehouse holds them: microseconds since 1970 in UTC."""

from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
# Later than any instant (the year 2112). Times of up to 2,048 machines can be laid end to end.
ALL_TIME = 2**52


def microseconds(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(microseconds=1)


def as_date(day: int) -> date:
    """From the number of days since 1970."""
    return _EPOCH.date() + timedelta(int(day))


def moment(instant: int) -> datetime:
    return _EPOCH + timedelta(microseconds=instant)


@lru_cache(maxsize=1 << 16)
def instant_of(zone: ZoneInfo, day: date, minutes: int) -> int:
    """When the wall clock first shows, or jumps past, `minutes` after the day's midnight."""
    wall = datetime.combine(day, time(), zone) + timedelta(minutes=minutes)
    # In one zone, datetimes compare by the wall clock: a skipped time does not come back from UTC.
    while wall.astimezone(UTC).astimezone(zone) != wall:
        wall += timedelta(minutes=1)
    return microseconds(wall)
