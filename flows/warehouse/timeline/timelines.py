"""Building the timeline of stored rows, a batch of machines at a time."""

from collections.abc import Callable, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import polars as pl

from ....transforms.instants import MINUTE
from ....transforms.kpis.mending import bridged, explained
from ....transforms.kpis.row_ends import cut_off, with_ends
from ....transforms.kpis.timeline import MOST_MACHINES, NO_LABEL, build_timeline, flattened
from ..record.labels import label_order
from ..record.sources import stored_sources
from ..store import Warehouse
from .reaches import STANDING_ROWS, dropout_of, silence_of, with_margin
from .untimed_stops import stored_untimed_stops, without_lengths

T = TypeVar("T")

_BATCH_ROWS = 400_000
_THREADS = 2
# The memory is only sure to hold one station of so many rows.
_ALONE_ROWS = 3_000_000

# Besides the rows that overlap a range: the last ones to start before it, which may have no end.
_ROWS = """
    select subject_id as machine_id, rows.start, rows."end", load_id,
        state, reason_id, starved_by_id, speed_share
    from states_rows rows join batch on subject_id = batch.machine_id
    where subject_id between $first_machine and $last_machine
        and rows.start < $end and (rows.start >= $since or rows."end" > $since)
        and rows.start < batch."end" and (rows.start >= since or rows."end" > batch.start)
"""

_FILLERS = f"""
    select machine_id, source_id, start, "end", state, {NO_LABEL} as reason_id,
        {NO_LABEL} as starved_by_id, 1::double as speed_share, true as is_filler,
        false as is_overlap
    from reaches where source_id > 0 order by machine_id, start, state
"""

# Each source's last row to start before the range. A source that has ended by then has none.
_EARLIER = f"""
    select machine_id, min(since) as since
    from (
        select machine_id, max(rows.start) as since
        from {STANDING_ROWS} rows join open_ranges using (machine_id, source_id)
        where rows.start <= open_ranges.start group by machine_id, source_id
    )
    group by machine_id
"""


def map_timelines(
    warehouse: Warehouse,
    ranges: pl.DataFrame,
    calendar: pl.DataFrame,
    reaches: pl.DataFrame,
    use: Callable[[pl.DataFrame], T],
    only: Collection[int] = (),
) -> Iterator[T]:
    """Applies `use` to the timeline of each batch of ranges: machine_id, group_id, calendar_id,
    start, end. A group's ranges share a batch. Rows are read as they were last committed.

    With `only`, it is the timeline of those sources' rows, and of the gaps in `reaches`.
    """
    sources, source_id = stored_sources(warehouse), pl.col("source_id")
    horizons = reaches.filter(source_id < 0).select("machine_id", -source_id, "end")
    ranges = _with_context(warehouse, ranges, horizons)
    order, dropout = label_order(warehouse), dropout_of(warehouse)
    cutoffs = warehouse.frame("select load_id, machine_id, cutoff from cutoffs")
    untimed = stored_untimed_stops(warehouse)
    loads = warehouse.frame("select load_id, source_id from loads")
    explaining = [key for key, source in sources.items() if source.explains_stops]
    priority = _setting({key: source.priority for key, source in sources.items()}, 0)
    silence = _setting({key: silence_of(source) for key, source in sources.items()}, None)
    fillers = warehouse.frame(_FILLERS, reaches=reaches)
    fillers = fillers.with_columns(priority=priority)

    def work(batch: pl.DataFrame) -> T:
        with warehouse.cursor() as cursor:
            rows = cursor.frame(
                _ROWS,
                batch=batch,
                first_machine=batch["machine_id"].min(),
                last_machine=batch["machine_id"].max(),
                since=batch["since"].min(),
                end=batch["end"].max(),
            )
        rows = without_lengths(cut_off(rows, cutoffs), untimed)
        rows = rows.with_columns(source_id=pl.col("load_id").replace_strict(*loads, default=None))
        rows = rows.drop("load_id").with_columns(
            silence=silence, priority=priority, is_filler=False, is_overlap=False
        )
        if only:
            rows = rows.filter(source_id.is_in(list(only)))
        notes = rows.clear()
        if explaining:
            is_note = source_id.is_in(explaining)
            rows, notes = rows.filter(~is_note), rows.filter(is_note)
        rows = with_ends(rows, horizons, order)
        own_fillers = fillers.filter(pl.col("machine_id").is_in(batch["machine_id"].implode()))
        rows = pl.concat([rows, own_fillers.select(rows.columns).cast(rows.schema)], rechunk=True)
        if dropout or notes.height:
            rows = bridged(flattened(rows, batch), dropout)
        if notes.height:
            # A note without an end marks an instant.
            notes = notes.with_columns(silence=pl.lit(0, pl.Int64))
            rows = explained(rows, with_ends(notes, horizons, order))
        around = pl.col("around")
        asked = batch.with_columns(pl.col("start") + around, pl.col("end") - around)
        return use(build_timeline(rows, asked, calendar))

    batches = _batches(ranges)
    is_large = any(batch["size"].sum() > _ALONE_ROWS for batch in batches)
    pool = ThreadPoolExecutor(1 if is_large else _THREADS)
    try:
        yield from pool.map(work, batches)
    finally:
        pool.shutdown(cancel_futures=True)


def _setting(by_source: dict[int, Any], default: int | None) -> pl.Expr:
    if own := {key: value for key, value in by_source.items() if value != default}:
        return pl.col("source_id").replace_strict(own, default=default, return_dtype=pl.Int64)
    return pl.lit(default, pl.Int64)


def _with_context(
    warehouse: Warehouse, ranges: pl.DataFrame, horizons: pl.DataFrame
) -> pl.DataFrame:
    """Widens each range by its margin, and adds from when it needs rows, and about how many."""
    start, around = pl.col("start"), pl.col("around")
    ranges = with_margin(warehouse, ranges).with_columns(start - around, pl.col("end") + around)
    open_ranges = ranges.select("machine_id", "start").join(horizons, on="machine_id")
    open_ranges = open_ranges.filter(pl.col("end") > start)
    nothing = "select null::integer as machine_id, null::bigint as since"
    return warehouse.frame(
        f"""
        with earlier as ({_EARLIER if open_ranges.height else nothing}),
        sizes as (
            select machine_id, sum(
                row_count * (least(newest, "end") - greatest(first_start, start) + 1.0)
                    / (newest - first_start + 1)
            )::bigint as size
            from spans join ranges on subject_id = machine_id
            where newest >= start and first_start < "end" group by machine_id
        )
        select ranges.*, coalesce(since, ranges.start) as since, coalesce(size, 0) as size
        from ranges
        left join earlier on earlier.machine_id = ranges.machine_id
        left join sizes on sizes.machine_id = ranges.machine_id
        """,
        ranges=ranges,
        open_ranges=open_ranges,
    )


def _batches(ranges: pl.DataFrame) -> list[pl.DataFrame]:
    # Even a time range without rows has a segment for each period, about one in three hours.
    size = pl.col("size") + (pl.col("end") - pl.col("start")) // (180 * MINUTE)
    size = size.clip(lower_bound=2 * _BATCH_ROWS // MOST_MACHINES)
    batches = (
        ranges.group_by("group_id")
        .agg(size.sum(), pl.col("machine_id").min())
        .sort("machine_id")
        .select("group_id", batch=pl.col("size").cum_sum() // _BATCH_ROWS)
    )
    return ranges.join(batches, on="group_id").sort("machine_id").partition_by("batch")
