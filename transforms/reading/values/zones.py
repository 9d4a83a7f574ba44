"""From a zone's wall clock to UTC, in microseconds."""

from zoneinfo import ZoneInfo

import polars as pl

from .stamps import DAY, HOUR

_LATEST_CHECKED = 40_000 * DAY


def _in_zone(wall: pl.Series, zone: ZoneInfo, *, later: bool = False) -> pl.Series:
    local = wall.cast(pl.Datetime("us")).dt.replace_time_zone(
        zone.key, ambiguous="latest" if later else "earliest", non_existent="null"
    )
    return local.to_physical()


def _steady_offset(wall: pl.Series, zone: ZoneInfo) -> int | None:
    """The zone's offset if it is the same around all these times, as it nearly always is."""
    first, last = wall.min(), wall.max()
    if not (isinstance(first, int) and isinstance(last, int)):
        return 0
    if first < 0 or last > _LATEST_CHECKED:
        return None
    days = pl.int_range(first - 3 * HOUR, last + DAY + 3 * HOUR, DAY, eager=True)
    offsets = (days - _in_zone(days, zone)).unique()
    return offsets[0] if len(offsets) == 1 else None


def to_utc(stamps: pl.DataFrame, zone: ZoneInfo) -> pl.DataFrame:
    """`instant`, and `repeat`: how much later the clock shows that time again, if it does.

    `instant` is NULL for a time that the clock skips.
    """
    wall, offset = stamps["wall"], stamps["offset"]
    never = pl.lit(None, pl.Int64)
    if not offset.has_nulls():
        return (wall - offset).to_frame("instant").with_columns(repeat=never)
    if (steady := _steady_offset(wall, zone)) is not None:
        ahead = steady if offset.null_count() == len(offset) else offset.fill_null(steady)
        return (wall - ahead).to_frame("instant").with_columns(repeat=never)
    wall = wall.clip(-30_000 * DAY, 3_000_000 * DAY)
    earlier = _in_zone(wall, zone)
    repeat = _in_zone(wall, zone, later=True) - earlier
    if earlier.null_count() > wall.null_count():
        # The moment at which the clock jumps is written with the time that it jumps from.
        earlier = earlier.fill_null(_in_zone(wall - 1, zone) + 1)
    return pl.select(
        instant=pl.coalesce(wall - offset, earlier),
        repeat=pl.when(offset.is_null() & (repeat > 0)).then(repeat),
    )
