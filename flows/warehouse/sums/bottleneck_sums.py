"""Recomputing each line's bottlenecks, as far back as a change to its active periods can reach."""

from dataclasses import replace

import polars as pl

from ....schemas.kinds import STATES
from ....transforms.kpis.active_periods import bottleneck_sums
from ....transforms.kpis.timeline import CODES
from ....transforms.kpis.tracing import TracedStation
from ..record.sources import stored_sources
from ..record.touched import note_changed_day
from ..store import Warehouse

_HAS_WAITS = f"""
    select exists (
        from states_rows join loads using (load_id)
        where source_id = $source and state in ({CODES["blocked"]}, {CODES["starved"]}))
"""
_MACHINES_OF = f"""
    select distinct subject_id from spans join loads using (load_id)
    where kind = '{STATES.name}' and list_contains($sources::integer[], source_id)
"""

# No period that is active on `since` or later began before the day that this gives.
_EARLIER = """
    with waited as (
        select group_id, coalesce(max(day) filter (waits > 0), min(day)) as day
        from wait_sums join stations using (station_id) where day < since
        group by group_id, station_id
    )
    select group_id, station_id, coalesce(earlier, since) as since
    from stations
    left join (select group_id, min(day) as earlier from waited group by all) using (group_id)
"""

_SPANS = """
    with days as (
        select group_id, station_id, day,
            sum(waits) over (partition by station_id order by day) - waits as earlier_waits
        from wait_sums join stations using (station_id) where day >= since
    )
    select group_id, station_id, day, start, "end",
        (earlier_waits + waits_before)::bigint as waits_before
    from active_spans join days using (station_id, day) order by station_id, start
"""

_FIRST_DIFFERENCE = """
    with old as (
        select bottleneck_sums.* from bottleneck_sums join stations using (station_id)
        where day >= since
    )
    select min(day) from ((from old except from sums) union all (from sums except from old))
"""


def telling_waits(
    warehouse: Warehouse, lines: list[list[TracedStation]]
) -> list[list[TracedStation]]:
    """The lines without the machines that would look active only because their logs hide waits."""
    if not lines:
        return []
    sources = [
        key
        for key, source in stored_sources(warehouse).items()
        if not source.explains_stops
        and (source.gaps != "running" or warehouse.value(_HAS_WAITS, source=key))
    ]
    told = {machine for (machine,) in warehouse.rows(_MACHINES_OF, sources=sources)}
    return [
        [replace(s, machine_ids=tuple(m for m in s.machine_ids if m in told)) for s in line]
        for line in lines
    ]


def update_bottleneck_sums(warehouse: Warehouse, changed: pl.DataFrame) -> None:
    """`changed`: the group_id (line) and station_id whose spans are new from the day `since`."""

    # A period's length decides on the periods that overlap it, and those reach further back.
    def widened(stations: pl.DataFrame) -> pl.DataFrame:
        return warehouse.frame(_EARLIER, stations=warehouse.frame(_EARLIER, stations=stations))

    written = widened(changed)
    spans = warehouse.frame(_SPANS, stations=widened(written))
    sums = (
        pl.concat(bottleneck_sums(line) for line in spans.partition_by("group_id") or [spans])
        .join(written, on="station_id")
        .filter(pl.col("day") >= pl.col("since"))
        .drop("group_id", "since")
    )
    if day := warehouse.value(_FIRST_DIFFERENCE, stations=written, sums=sums):
        note_changed_day(warehouse, day)
        warehouse.run(
            "delete from bottleneck_sums sums using stations "
            "where sums.station_id = stations.station_id and day >= greatest(since, $day)",
            stations=written,
            day=day,
        )
        warehouse.append("bottleneck_sums", sums.filter(pl.col("day") >= day))
