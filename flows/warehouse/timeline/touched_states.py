"""Which time of each machine may have another state than when it was last summed."""

import polars as pl

from ....transforms.kpis.calendar import Calendars
from ..store import Warehouse
from .reaches import STANDING_ROWS, find_cutoffs, find_reaches, with_margin
from .untimed_stops import update_untimed_stops

_TOUCH_MOVED_CUTOFFS = """
    insert into touched
    select 'states', machine_id, cutoff, newest
    from ((from cutoffs except from now) union all (from now except from cutoffs))
"""

_TOUCH_MOVED_REACHES = """
    insert into touched
    with both_runs as (
        select machine_id, was.start as old_start, was."end" as old_end,
            now.start as new_start, now."end" as new_end
        from reaches was full join now using (machine_id, source_id)
    )
    select 'states', machine_id, coalesce(old_start, new_start), coalesce(old_end, new_end)
    from both_runs where old_start is null or new_start is null
    union all
    select 'states', machine_id, least(old_start, new_start), greatest(old_start, new_start)
    from both_runs where old_start <> new_start
    union all
    select 'states', machine_id, least(old_end, new_end), greatest(old_end, new_end)
    from both_runs where old_end <> new_end
"""

# A row that comes or goes changes what an open row before it covers, up to its source's next row.
_TOUCHED_MACHINES = f"""
    with bounds as (
        select subject_id as machine_id, min(first) as first, max(last) as last
        from touched where kind = 'states' group by subject_id
    ),
    open_bounds as (
        select machine_id, -source_id as source_id, last, reaches.start as last_start,
            reaches."end" as horizon
        from bounds join reaches using (machine_id) where reaches.source_id < 0
    ),
    next_rows as (
        select machine_id, source_id, min(start) as next_start
        from {STANDING_ROWS}
        join (from open_bounds where last < last_start) using (machine_id, source_id)
        where start > last group by all
    )
    select machine_id, first, greatest(bounds.last, max(coalesce(next_start, horizon))) as last
    from bounds
    left join open_bounds using (machine_id) left join next_rows using (machine_id, source_id)
    group by machine_id, first, bounds.last
"""


def touched_machines(warehouse: Warehouse, calendars: Calendars) -> pl.DataFrame:
    """Brings `cutoffs` and `reaches` up to date, and returns machine_id, first and last."""
    warehouse.set_fact("dropout", str(round(calendars.plant.plant.dropout_seconds * 1e6)))
    _replace(warehouse, "cutoffs", find_cutoffs(warehouse), _TOUCH_MOVED_CUTOFFS)
    update_untimed_stops(warehouse)
    _replace(warehouse, "reaches", find_reaches(warehouse, calendars), _TOUCH_MOVED_REACHES)
    around = pl.col("around")
    touched = with_margin(warehouse, warehouse.frame(_TOUCHED_MACHINES)).select(
        "machine_id", pl.col("first") - around, pl.col("last") + around
    )
    # The sums of units draw on the same time.
    warehouse.run("insert into touched select 'states', * from widened", widened=touched)
    return touched


def _replace(warehouse: Warehouse, table: str, now: pl.DataFrame, touch_changes: str) -> None:
    warehouse.run(touch_changes, now=now)
    warehouse.run(f"delete from {table}")
    warehouse.append(table, now)
