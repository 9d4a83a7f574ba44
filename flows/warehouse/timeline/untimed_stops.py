"""Stops of unknown length: those that lack an end in a list whose other stops have one."""

import polars as pl

from ....schemas.kinds import STATES
from ....transforms.kpis.timeline import CODES
from ..record.sources import stored_sources
from ..store import Warehouse

# The newest row may still be under way, and a later export may have given a row its end. `until`
# is how far the row would reach if it lasted until the next.
_UNTIMED = f"""
    with listed as (
        select source_id, subject_id as machine_id, start, "end", state, reason_id,
            state not in ({CODES["running"]}, {CODES["no_data"]}) as is_stop
        from states_rows rows join loads using (load_id)
        anti join cutoffs on cutoffs.load_id = rows.load_id and cutoffs.machine_id = subject_id
            and start >= cutoff
        where list_contains($lists, source_id)
    ),
    open_stops as (
        select source_id, machine_id, start, state,
            arg_max(reason_id, coalesce(text, '')) as reason_id
        from listed left join labels on label_id = reason_id
        where is_stop and "end" is null
            and source_id in (select source_id from listed where is_stop and "end" > start)
        group by all
    )
    select open_stops.*, later.start as until
    from open_stops asof join listed as later
        on (open_stops.source_id = later.source_id and open_stops.machine_id = later.machine_id
            and open_stops.start < later.start)
    where not exists (
        from listed as ended
        where (ended.source_id, ended.machine_id, ended.start, ended.state)
            = (open_stops.source_id, open_stops.machine_id, open_stops.start, open_stops.state)
            and ended."end" > ended.start)
"""
_NONE = "from untimed_stops limit 0"
_TOUCH_CHANGED = f"""
    insert into touched
    select '{STATES.name}', machine_id, start, until
    from ((from now except from untimed_stops) union all (from untimed_stops except from now))
"""
_WITH_OPEN_ROWS = """
    select distinct source_id from spans join loads using (load_id)
    where has_open and row_count > 0
"""


def update_untimed_stops(warehouse: Warehouse) -> None:
    """Brings the table `untimed_stops` up to date, and touches the time where it changes."""
    sources = stored_sources(warehouse)
    lists = [
        key
        for (key,) in warehouse.rows(_WITH_OPEN_ROWS)
        if sources[key].gaps != "no_data"
        and not (sources[key].max_silence_minutes or sources[key].explains_stops)
    ]
    now = warehouse.frame(_UNTIMED, lists=lists) if lists else warehouse.frame(_NONE)
    warehouse.run(_TOUCH_CHANGED, now=now)
    warehouse.run("delete from untimed_stops")
    warehouse.append("untimed_stops", now)


def stored_untimed_stops(warehouse: Warehouse) -> pl.DataFrame:
    return warehouse.frame(
        "select load_id, machine_id, start, state from untimed_stops join loads using (source_id)"
    )


def without_lengths(rows: pl.DataFrame, untimed: pl.DataFrame) -> pl.DataFrame:
    """Ends the `stored_untimed_stops` among the rows of a timeline where they start."""
    if untimed.is_empty():
        return rows
    ends = untimed.with_columns(own_end="start")
    rows = rows.join(ends, on=untimed.columns, how="left", maintain_order="left")
    return rows.with_columns(end=pl.coalesce("end", "own_end")).drop("own_end")
