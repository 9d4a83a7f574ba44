"""The time that logs of totals speak of, although their rows may have only a date."""

import polars as pl

from ....transforms.kpis.calendar import Calendars
from ..record.calendars import with_calendar, with_shift_codes
from ..store import Warehouse

_NEWEST_ROWS = """
    select source_id, subject_id as machine_id, any_value(source_read_at) as source_read_at,
        min(day) as first_day, min(start) filter (day is null) as first_stamp,
        max(max(day)) over (partition by source_id) as last_day,
        max(max(start) filter (day is null)) over (partition by source_id) as last_stamp,
        min(start) as near_first, max(max(start)) over () as near_last
    from totals_rows join (
        select *, max(loaded_at) over (partition by source_id) as source_read_at from loads
    ) using (load_id)
    group by source_id, subject_id
"""
_EXTENTS = """
    with last_shifts as (
        select distinct source_id, day, text
        from totals_rows join loads using (load_id) left join labels on label_id = shift_id
        where (source_id, day) in (select (source_id, last_day) from newest)
    ),
    ends as (
        select source_id, calendar_id, text,
            coalesce(max("end") filter (shift_code = text), max("end")) as "end"
        from last_shifts join periods using (day) group by all
    )
    select source_id, machine_id, source_read_at,
        least(first_stamp, (
            select min(start) from periods
            where (calendar_id, day) = (newest.calendar_id, first_day))) as first_start,
        greatest(last_stamp + 1, (
            select least(max("end"), source_read_at) from ends
            where (source_id, calendar_id) = (newest.source_id, newest.calendar_id)
            having count(*) > 0)) as source_newest
    from newest
"""


def total_extents(warehouse: Warehouse, calendars: Calendars) -> pl.DataFrame:
    """For each source of totals and each of its machines, the time that its rows speak of.

    source_id, machine_id, first_start (the machine's), source_newest and source_read_at.
    """
    newest = warehouse.frame(_NEWEST_ROWS)
    if newest.is_empty():
        return newest.select(
            "source_id",
            "machine_id",
            "source_read_at",
            first_start="first_stamp",
            source_newest="last_stamp",
        )
    edges = newest.select(pl.col("near_first").min(), pl.col("near_last").max()).row(0)
    return warehouse.frame(
        _EXTENTS,
        newest=with_calendar(warehouse, calendars, newest),
        periods=with_shift_codes(calendars.periods_around(*edges)),
    )
