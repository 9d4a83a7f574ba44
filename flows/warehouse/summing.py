"""Bringing all sums up to date with the stored rows and with plant.toml."""

from collections.abc import Callable

import polars as pl

from ...schemas.kinds import COUNTS, INSPECTIONS, Kind
from ...schemas.plant import Plant
from ...schemas.sources import SUMMING_KEYS
from ...transforms import kpis
from ...transforms.kpis.calendar import day_end, day_of, day_start, periods_around
from ...transforms.kpis.statements import statement
from ...transforms.zones import transitions, zone_named
from ..digests import digest
from .sources import stored_sources
from .state_sums import STATE_SUMS, update_state_sums
from .store import Warehouse
from .touched import note_changed_day, touch

_TOUCHED = """
    select subject_id, min(first) - 1 as first, max(last) as last
    from touched where kind = $kind group by subject_id
"""

# A counter's next reading adds what was made since the touched ones. A 0 may be no reading.
_WITH_NEXT_READINGS = """
    with next_readings as (
        select subject_id, coalesce(min(start) filter (count > 0), max(start)) as next_start
        from counts_rows join loads using (load_id) semi join counters using (source_id)
        join bounds using (subject_id)
        where start > last group by source_id, subject_id
    )
    select subject_id, first, greatest(last, max(next_start)) as last
    from bounds left join next_readings using (subject_id) group by subject_id, first, last
"""


def _basis(warehouse: Warehouse, plant: Plant) -> str:
    """A digest of the settings that the sums depend on."""
    sources = {
        source_id: source.model_dump(include=set(SUMMING_KEYS), exclude_defaults=True)
        for source_id, source in stored_sources(warehouse).items()
    }
    return digest(
        kpis.RULES_VERSION,
        transitions(zone_named(plant.plant.timezone)),
        plant.plant.model_dump_json(include={"timezone", "holidays", "micro_stop_minutes"}),
        [shift.model_dump_json() for shift in plant.shifts],
        [(station.name, station.machines) for line in plant.lines for station in line.stations],
        {source_id: settings for source_id, settings in sources.items() if settings},
    )


def sums_are_current(warehouse: Warehouse, plant: Plant) -> bool:
    is_touched = warehouse.value("select count(*) from touched")
    return not is_touched and warehouse.fact("sums_basis") == _basis(warehouse, plant)


def update_sums(
    warehouse: Warehouse, plant: Plant, full_refresh: bool, report: Callable[[float], None]
) -> None:
    """The caller holds the transaction."""
    basis = _basis(warehouse, plant)
    if full_refresh or warehouse.fact("sums_basis") != basis:
        for table in (*STATE_SUMS, "inspections_sums", "counts_sums", "reaches", "touched"):
            warehouse.run(f"delete from {table}")
        if loads := warehouse.rows("select load_id from loads"):
            touch(warehouse, [load_id for (load_id,) in loads])
        warehouse.set_fact("sums_basis", basis)
    update_state_sums(warehouse, plant, report)
    _update_unit_sums(warehouse, plant, INSPECTIONS)
    _update_unit_sums(warehouse, plant, COUNTS)
    warehouse.run("delete from touched")


def _update_unit_sums(warehouse: Warehouse, plant: Plant, kind: Kind) -> None:
    bounds = warehouse.frame(_TOUCHED, kind=kind.name)
    if bounds.is_empty():
        return
    counters = pl.DataFrame(
        [
            (key, s.rollover, s.zeros)
            for key, s in stored_sources(warehouse).items()
            if s.cumulative
        ],
        schema={"source_id": pl.Int32, "rollover": pl.Float64, "zeros": pl.String},
        orient="row",
    )
    if "cumulative" in kind.keys and counters.height:
        bounds = warehouse.frame(_WITH_NEXT_READINGS, bounds=bounds, counters=counters)
    first, last = pl.col("first"), pl.col("last")
    calendar = periods_around(plant, *bounds.select(first.min(), last.max()).row(0))
    ranges = bounds.select(
        "subject_id", first_day=day_of(first, calendar), last_day=day_of(last, calendar)
    ).with_columns(
        start=day_start(pl.col("first_day"), calendar),
        end=day_end(pl.col("last_day"), calendar) + 1,
    )
    note_changed_day(warehouse, min(ranges["first_day"]))
    # A row stamped at the very end of a shift that no other follows belongs to that shift.
    is_scheduled = pl.col("is_scheduled")
    follows_shift = ~is_scheduled & is_scheduled.shift(fill_value=False)
    warehouse.run(
        f"delete from {kind.sums_table} sums using ranges "
        "where sums.subject_id = ranges.subject_id and day between first_day and last_day",
        ranges=ranges,
    )
    warehouse.run(
        f"""
        insert into {kind.sums_table} by name
        select sums.* from ({statement(kind.sums_table)}) as sums join ranges using (subject_id)
        where day between first_day and last_day
        """,
        ranges=ranges,
        since=ranges["start"].min(),
        counters=counters,
        stamp_periods=calendar.with_columns(pl.col("start") + follows_shift),
    )
