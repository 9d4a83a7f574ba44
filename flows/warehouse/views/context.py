"""The temporary tables through which SQL sees the stored sums by name, day and shift."""

from datetime import date, timedelta

import polars as pl

from ....schemas.kinds import INSPECTIONS
from ....schemas.plant import Plant
from ....schemas.section import name_key
from ....transforms.kpis import dimensions
from ....transforms.kpis.statements import statement
from ....transforms.kpis.timeline import CODES
from ..record.calendars import stored_calendars
from ..record.rates import stored_rates
from ..record.subjects import define_subjects
from ..store import Warehouse

_LOGGED_MACHINES = """
    create or replace temp table logged_machines as
    select machine_id, name as machine, station, line, calendar_id,
        min(day) as first_day, max(day) as last_day
    from machine_sums join timed_subjects on machine_id = subject_id
    where logged_us > 0 group by all
"""

_FEEDER_NAMES = """
    create or replace temp table feeder_names as
    select label_id as starved_by_id, coalesce(feeder, text) as starved_by, station as fed_station
    from labels left join listed using (text)
"""

_STATION_IDS = """
    create or replace temp table station_ids as
    select label_id as station_id, station from labels join listed using (text)
"""

_DAYS_WITH_DATA = f"""
    select day, is_scheduled as is_production from machine_sums where logged_us > 0
    union all select day, is_scheduled or kind = '{INSPECTIONS.name}' from unit_sums
"""

_INSPECTED_STATIONS = """
    create or replace temp table inspected_stations as
    select station, bool_or(is_scrap_log) as has_scrap_log
    from unit_sums join inspections_subjects using (kind, subject_id)
    where day <= $as_of and not is_rework and (is_scrap_log or greatest(passed, failed) > 0)
    group by station
"""

_PRODUCT_LABELS = """
    select label_id as product_id, text from labels
    where label_id in (
        select product_id from unit_sums union select product_id from product_sums
        union select product_id from total_sums where product_id > 0)
"""


def newest_day(warehouse: Warehouse) -> date | None:
    """The newest production day with data. A stop that runs into the weekend does not move it."""
    newest: date | None = warehouse.value(
        f"select coalesce(max(day) filter (is_production), max(day)) from ({_DAYS_WITH_DATA})"
    )
    return newest


def window_start(plant: Plant, as_of: date) -> date:
    return as_of - timedelta(days=plant.plant.window_days - 1)


def last_day(warehouse: Warehouse, as_of: date) -> date:
    """The last day published: `as_of`, or later where only unscheduled time follows it."""
    if as_of != newest_day(warehouse):
        return as_of
    last: date = warehouse.value(f"select max(day) from ({_DAYS_WITH_DATA})")
    return last


def define_context(warehouse: Warehouse, plant: Plant, as_of: date) -> pl.DataFrame:
    """Defines the tables up to `as_of`, and returns the periods of the calendars in use."""
    calendars = stored_calendars(warehouse, plant)
    subjects = define_subjects(warehouse, calendars)
    feeders = dimensions.feeders(plant)
    stations = dimensions.stations(calendars, subjects)
    used = {*subjects["calendar_id"], *stations["calendar_id"]} or {0}
    first = warehouse.value(f"select min(day) from ({_DAYS_WITH_DATA})") or as_of
    periods = calendars.periods(min(first, as_of), last_day(warehouse, as_of))
    periods = periods.filter(pl.col("calendar_id").is_in(used))
    warehouse.define("calendar", dimensions.shifts(calendars, periods))
    warehouse.define("kpi_stations", stations)
    warehouse.define("state_names", pl.DataFrame({"state_name": [*CODES], "state": CODES.values()}))
    warehouse.define("rates", stored_rates(warehouse, plant))
    products = _keyed(warehouse.frame(_PRODUCT_LABELS), "text", "product_key")
    spelling = pl.col("text").min().over("product_key")
    warehouse.define(
        "product_names", products.select("product_id", "product_key", product=spelling)
    )
    names = pl.concat([subjects.select("name"), stations.select(name="station")]).unique()
    warehouse.define("name_keys", _keyed(names, "name", "place"))
    warehouse.run(_FEEDER_NAMES, listed=_keyed(feeders, "feeder"))
    warehouse.run(_STATION_IDS, listed=_keyed(stations, "station"))
    warehouse.run(_LOGGED_MACHINES)
    warehouse.run(_INSPECTED_STATIONS, as_of=as_of)
    warehouse.run(f"create or replace temp view reason_names as {statement('reason_names')}")
    return periods


def define_units(warehouse: Warehouse, first_day: date, as_of: date) -> None:
    """Defines `rated_units` and `station_units` for these days. The context must be defined."""
    days = {"first_day": first_day, "as_of": as_of}
    for name, given in {"rated_units": days, "station_units": {}}.items():
        query = warehouse.spared(statement(name))
        warehouse.run(f"create or replace temp table {name} as {query}", **given)


def _keyed(frame: pl.DataFrame, names: str, keys: str = "text") -> pl.DataFrame:
    return frame.with_columns(pl.Series(keys, map(name_key, frame[names]), pl.String))
