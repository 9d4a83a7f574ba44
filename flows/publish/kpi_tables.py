"""The published tables that come from the stored sums. The context must be defined first."""

from collections.abc import Iterator
from datetime import date, timedelta

import polars as pl

from ...schemas.catalog import CATALOG
from ...schemas.catalog.checks import empty
from ...schemas.catalog.measures import MACHINE_MEASURES, PRODUCT_MEASURES, STATION_MEASURES
from ...schemas.kinds import INSTANT
from ...schemas.plant import Plant
from ...transforms.kpis import dimensions
from ...transforms.kpis.statements import statement
from ...transforms.kpis.timeline import merged
from ..warehouse.store import Warehouse
from ..warehouse.timeline.timelines import map_timelines
from ..warehouse.views.context import define_units, last_day, window_start

Tables = Iterator[tuple[str, pl.DataFrame]]

_IN_WINDOW = "where day between $window_start and $as_of"
_IF_CREWS = "-- only if: exists (from kpi_station_shifts where crew is not null)\n"
_MACHINE = ("machine", "line", "station")
_STATION = ("station", "line", "rate_per_hour", "default_qualified_rate")
_PRODUCT = ("station", "product", "line", "default_qualified_rate")
_RATES = """
    select name as rated, coalesce(product, '(all)') as product, first_day as valid_from,
        cycle_seconds, 3600 / cycle_seconds as rate_per_hour, origin as given_in
    from rates
"""
_DOWNTIME = """
    if(count(us) = count(*), sum(us) / 60e6, null) as minutes,
    if(count(stops) = count(*), sum(stops), null)::bigint as stops,
    if(count(failures) = count(*), sum(failures), null)::bigint as failures
"""


def define_days(warehouse: Warehouse, plant: Plant, first_day: date, as_of: date) -> None:
    """Defines the tables by shift and day, from which all others roll up."""

    def define(table: str, query: str, **given: object) -> None:
        warehouse.run(f"create temp table {table} as {query}", **given)

    days = {"first_day": first_day, "as_of": as_of}
    define_units(warehouse, first_day, as_of)
    define(
        "kpi_machine_shifts",
        statement("machine_shifts"),
        last_day=last_day(warehouse, as_of),
        has_micro_stops=plant.plant.micro_stop_minutes > 0,
        **days,
    )
    scheduled = "kpi_machine_shifts where is_scheduled"
    define("kpi_machine_days", MACHINE_MEASURES.totals(scheduled, *_MACHINE, "day"))
    define("station_parts", statement("station_parts"))
    shifts = STATION_MEASURES.totals("station_parts", *_STATION, "day", "shift", "is_scheduled")
    define(
        "kpi_station_shifts",
        f"with sums as ({shifts}), crews as ({warehouse.spared(statement('station_crews'))}) "
        + statement("station_shifts"),
        first_day=first_day,
    )
    # Of unscheduled time, only the inspections count.
    counting = "station_parts where is_scheduled or failed is not null"
    define("kpi_station_days", STATION_MEASURES.totals(counting, *_STATION, "day"))
    products = PRODUCT_MEASURES.totals(f"({statement('product_parts')})", *_PRODUCT, "day")
    define("kpi_product_days", products, **days)


def window_tables(
    warehouse: Warehouse, plant: Plant, as_of: date, parameters: pl.DataFrame
) -> Tables:
    window = {"window_start": window_start(plant, as_of), "as_of": as_of}
    machines = MACHINE_MEASURES.rollup(f"kpi_machine_days {_IN_WINDOW}", *_MACHINE)
    yield "machine_summary", warehouse.frame(machines, **window)
    products = PRODUCT_MEASURES.rollup(f"kpi_product_days {_IN_WINDOW}", *_PRODUCT)
    yield "product_summary", warehouse.frame(products, **window)
    crewed = f"kpi_station_shifts {_IN_WINDOW} and is_scheduled and crew is not null"
    crews = _IF_CREWS + STATION_MEASURES.rollup(crewed, "crew", *_STATION)
    for name, query in {"crew_summary": crews, "scrap_reasons": statement("scrap_reasons")}.items():
        is_needed = warehouse.can_have_rows(query)
        yield name, warehouse.frame(query, **window) if is_needed else empty(CATALOG[name])
    # Over the window, a default stands in even for a station that was inspected before it.
    days = f"""(
        select days.* replace (coalesce(declared_qualified_rate, 1) as default_qualified_rate)
        from kpi_station_days days join kpi_stations using (station) {_IN_WINDOW}
    )"""
    logged = warehouse.frame(STATION_MEASURES.rollup(days, *_STATION), **window)
    stations = warehouse.frame(statement("station_summary"), logged=logged, parameters=parameters)
    yield "station_summary", stations
    reasons = f"""
        select machine, line, station, state, reason, reason_group, {_DOWNTIME}
        from ({statement("causes")}) group by all
    """
    yield "downtime_reasons", warehouse.frame(reasons, **window)


def day_tables(warehouse: Warehouse, since: date) -> Tables:
    for name, measures in {
        "machine_shifts": MACHINE_MEASURES,
        "machine_days": MACHINE_MEASURES,
        "station_shifts": STATION_MEASURES,
        "station_days": STATION_MEASURES,
        "product_days": PRODUCT_MEASURES,
    }.items():
        yield (
            name,
            warehouse.frame(
                measures.with_ratios(f"from kpi_{name} where day >= $since"), since=since
            ),
        )


def other_tables(warehouse: Warehouse, plant: Plant, as_of: date) -> Tables:
    reasons = f"""
        select machine, line, station, day, state, reason, reason_group, {_DOWNTIME}
        from ({statement("causes")}) where state in ('down', 'setup') group by all
    """
    first = window_start(plant, as_of)
    yield "downtime_days", warehouse.frame(reasons, window_start=first, as_of=as_of)
    shifts = warehouse.frame("from calendar").with_columns(
        pl.col("start_time", "end_time").cast(INSTANT)
    )
    yield "rates", warehouse.frame(_RATES)
    yield "shifts", dimensions.with_wall_clock(shifts.unique("shift_key"), plant.plant.timezone)
    yield "days", dimensions.days(shifts)
    yield "lines", dimensions.lines(plant)
    yield "stations", warehouse.frame("from kpi_stations")
    yield "machines", dimensions.machines(plant, warehouse.frame("from logged_machines"))
    yield "feeders", dimensions.feeders(plant)
    for name in ("files", "rejected_rows"):
        yield name, warehouse.frame(statement(name))


def timeline_start(plant: Plant, as_of: date) -> date:
    return as_of - timedelta(days=plant.plant.timeline_days - 1)


def timeline(
    warehouse: Warehouse, plant: Plant, first: date, as_of: date, calendar: pl.DataFrame
) -> pl.DataFrame:
    ranges = warehouse.frame(
        "select machine_id, machine_id as group_id, calendar_id from logged_machines"
    )
    days = calendar.filter(pl.col("day") >= first).group_by("calendar_id")
    ranges = ranges.join(days.agg(pl.col("start").min(), pl.col("end").max()), on="calendar_id")
    if ranges.is_empty():
        return empty(CATALOG["timeline"])
    reaches = warehouse.frame("from reaches")
    segments = pl.concat(map_timelines(warehouse, ranges, calendar, reaches, merged))
    segments = segments.hstack(calendar.select("day", "shift", "is_scheduled")[segments["period"]])
    worded = warehouse.frame(statement("timeline"), segments=segments, as_of=as_of)
    return dimensions.with_wall_clock(worded, plant.plant.timezone)
