"""From stamps to UTC, in microseconds."""

from zoneinfo import ZoneInfo

import polars as pl

from ...zones import from_wall_clock


def to_utc(stamps: pl.DataFrame, zone: ZoneInfo) -> pl.DataFrame:
    """`instant`, and `repeat`: how much later the clock shows that time again, if it does.

    `instant` is NULL for a time that the clock skips.
    """
    wall, offset = stamps["wall"], stamps["offset"]
    if not offset.has_nulls():
        return (wall - offset).to_frame("instant").with_columns(repeat=pl.lit(None, pl.Int64))
    instant, repeat = from_wall_clock(wall, zone)
    if offset.null_count() == len(offset):
        return pl.DataFrame({"instant": instant, "repeat": repeat})
    return pl.select(
        instant=pl.coalesce(wall - offset, instant), repeat=pl.when(offset.is_null()).then(repeat)
    )
