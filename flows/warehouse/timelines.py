"""Building the timeline of stored rows, a batch of machines at a time."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import polars as pl

from ...transforms.kpis.calendar import Calendars, day_end, day_of, day_start
from ...transforms.kpis.instants import MINUTE
from ...transforms.kpis.timeline import (
    CODES,
    MOST_MACHINES,
    NO_LABEL,
    build_timeline,
    without_outdated,
)
from .calendars import with_calendar
from .labels import label_order
from .sources import stored_sources
from .store import Warehouse

T = TypeVar("T")

_BATCH_ROWS = 400_000
_THREADS = 2

_EXTENTS = """
    select source_id, subject_id as machine_id, min(spans.first_start) as first_start,
        max(spans.last_start) as last_start, bool_or(has_open) as has_open,
        max(max(newest)) over (partition by source_id) as source_newest,
        max(max(loaded_at)) over (partition by source_id) as source_read_at
    from spans join loads using (load_id)
    where kind = 'states' and row_count > 0
    group by source_id, subject_id
"""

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
    select machine_id, start, "end", null::bigint as silence, state, {NO_LABEL} as reason_id,
        {NO_LABEL} as starved_by_id, 1::double as speed_share, true as is_filler
    from reaches where source_id > 0
"""


def find_reaches(warehouse: Warehouse, calendars: Calendars) -> pl.DataFrame:
    """The rows that the `reaches` table should hold now."""
    extents = warehouse.frame(_EXTENTS)
    last_start = pl.col("last_start")
    horizons = (
        extents.filter(pl.col("has_open").any().over("machine_id"))
        .group_by("machine_id")
        .agg(
            source_id=0,
            state=CODES["no_data"],
            start=last_start.max(),
            end=pl.col("source_newest").filter(last_start == last_start.max()).max(),
        )
    )
    gaps = {
        source_id: CODES[source.gaps]
        for source_id, source in stored_sources(warehouse).items()
        if source.gaps != "no_data"
    }
    filled = extents.filter(pl.col("source_id").is_in(list(gaps)))
    if filled.is_empty():
        return horizons
    first, newest = pl.col("first_start"), pl.col("source_newest")
    filled = with_calendar(warehouse, calendars, filled)
    calendar = calendars.periods_around(*filled.select(first.min(), newest.max()).row(0))
    # A list of stops speaks for whole days, though not for time after it was written.
    until = day_end(day_of(pl.max_horizontal(newest - 1, first), calendar), calendar)
    fillers = filled.select(
        "machine_id",
        "source_id",
        state=pl.col("source_id").replace_strict(gaps),
        start=day_start(day_of(first, calendar), calendar),
        end=pl.min_horizontal(until, pl.max_horizontal("source_read_at", newest)),
    )
    return pl.concat([horizons, fillers], how="vertical_relaxed")


def map_timelines(
    warehouse: Warehouse,
    ranges: pl.DataFrame,
    calendar: pl.DataFrame,
    reaches: pl.DataFrame,
    use: Callable[[pl.DataFrame], T],
) -> Iterator[T]:
    """Applies `use` to the timeline of each batch of ranges: machine_id, group_id, calendar_id,
    start, end. A group's ranges share a batch. Rows are read as they were last committed.
    """
    ranges = _with_context(warehouse, ranges, reaches)
    fillers = warehouse.frame(_FILLERS, reaches=reaches)
    order = label_order(warehouse)
    silences = {
        source_id: round(source.max_silence_minutes * MINUTE)
        for source_id, source in stored_sources(warehouse).items()
        if source.max_silence_minutes
    }
    loads = warehouse.rows("select load_id, source_id from loads")
    by_load = {
        load_id: silences[source_id] for load_id, source_id in loads if source_id in silences
    }
    silence = pl.col("load_id").replace_strict(by_load, default=None) if by_load else pl.lit(None)
    source = pl.col("load_id").replace_strict(dict(loads), default=None)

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
        rows = without_outdated(rows, source)
        rows = rows.with_columns(silence=silence.cast(pl.Int64), is_filler=False).drop("load_id")
        own_fillers = fillers.join(batch, on="machine_id", how="semi")
        rows = pl.concat([rows, own_fillers.select(rows.columns).cast(rows.schema)])
        return use(build_timeline(rows, batch, calendar, order))

    pool = ThreadPoolExecutor(_THREADS)
    try:
        yield from pool.map(work, _batches(ranges))
    finally:
        pool.shutdown(cancel_futures=True)


def _with_context(
    warehouse: Warehouse, ranges: pl.DataFrame, reaches: pl.DataFrame
) -> pl.DataFrame:
    """Adds each time range's horizon, the start of the rows that it needs, and about how many."""
    open_ranges = ranges.join(reaches.filter(source_id=0), on="machine_id", how="semi")
    earlier = "select null::integer as machine_id, null::bigint as since"
    if open_ranges.height:
        earlier = """
            select machine_id, max(rows.start) as since
            from states_rows rows join open_ranges on subject_id = machine_id
            where rows.start <= open_ranges.start group by machine_id
        """
    return warehouse.frame(
        f"""
        with earlier as ({earlier}),
        sizes as (
            select machine_id, sum(
                row_count * (least(newest, "end") - greatest(first_start, start) + 1.0)
                    / (newest - first_start + 1)
            )::bigint as size
            from spans join ranges on subject_id = machine_id
            where newest >= start and first_start < "end" group by machine_id
        )
        select ranges.*, reaches."end" as horizon, coalesce(since, ranges.start) as since,
            coalesce(size, 0) as size
        from ranges
        left join reaches on reaches.machine_id = ranges.machine_id and source_id = 0
        left join earlier on earlier.machine_id = ranges.machine_id
        left join sizes on sizes.machine_id = ranges.machine_id
        """,
        ranges=ranges,
        open_ranges=open_ranges,
        reaches=reaches,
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
