"""The published OEE and losses of whole lines. The stations' days must be defined first."""

from datetime import date

from ...schemas.catalog.checks import empty
from ...schemas.catalog.line_oee import LINE_MEASURES, TABLES
from ...schemas.plant import Plant
from ...transforms.kpis.statements import statement
from ..warehouse.store import Warehouse
from ..warehouse.views.line_cycles import define_line_cycles
from .kpi_tables import Tables

# A day without good output has the mix of whatever its stations worked on, or else no product.
_MIX = """
    with good as (
        select line, day, product, sum(good_units::decimal(24, 6)) as units
        from line_output group by all having units > 0
    ),
    worked as (
        select line, day, product, sum(units_made::decimal(24, 6)) as units
        from station_units join kpi_stations using (station) anti join good using (line, day)
        group by all having units > 0
    ),
    made as (from good union all from worked),
    mix as (
        from made union all
        select distinct line, day, '(no product)', 1
        from kpi_station_days anti join made using (line, day)
    )
    from mix where line is not null and day >= $since
"""
_SHIFTS = """(
    select * replace (
        if(shifts_differ, null, productive_minutes) as productive_minutes,
        if(shifts_differ, own_ideal_minutes, ideal_minutes) as ideal_minutes)
    from kpi_line_shifts
)"""
_LOSSES = """
    select {keys}, station, state, reason, pacing_station, min(reason_group) as reason_group,
        bool_and(is_traced) as is_traced, if(count(us) = count(*), sum(us) / 60e6, null) as minutes
    from kpi_line_losses {joined} group by all
"""


def line_tables(warehouse: Warehouse, plant: Plant, since: date) -> Tables:
    if not plant.lines:
        yield from ((table.name, empty(table)) for table in TABLES)
        return
    define_line_cycles(warehouse, plant, _MIX, since=since)
    warehouse.run(f"create temp table pacing_stations as {statement('pacing_stations')}")
    warehouse.run(f"create temp table kpi_line_shifts as {statement('line_shifts')}")
    warehouse.run(f"create temp table kpi_line_losses as {statement('line_losses')}", since=since)
    keys = ("line", "day", "pacing_station", "counting_station")
    shifts = LINE_MEASURES.rollup(_SHIFTS, *keys, "shift", "shift_key", "crew")
    yield "line_shifts", warehouse.frame(shifts)
    yield "line_days", warehouse.frame(LINE_MEASURES.rollup("kpi_line_shifts", *keys))
    yield "line_losses", warehouse.frame(_LOSSES.format(keys="line, day", joined=""))
    keyed = (
        "join (select line, day, shift, shift_key from kpi_line_shifts) using (line, day, shift)"
    )
    by_shift = _LOSSES.format(keys="line, day, shift, shift_key", joined=keyed)
    yield "line_shift_losses", warehouse.frame(by_shift)
    yield "bottlenecks", warehouse.frame(statement("bottlenecks"), since=since)
