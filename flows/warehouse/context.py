"""The temporary tables through which SQL sees the stored sums by name, day and shift."""

from datetime import date, timedelta

import polars as pl

from ...schemas.kinds import KINDS
from ...schemas.plant import Plant
from ...schemas.section import name_key
from ...transforms.kpis import dimensions
from ...transforms.kpis.calendar import periods
from ...transforms.kpis.statements import statement
from ...transforms.kpis.timeline import CODES
from .store import Warehouse

# A name takes one spelling in every log, whatever the order in which they came.
_LOGGED_NAMES = """
    select kind, subject_id, min(min(name)) over (partition by subject_id)
    from spans join loads using (load_id) where row_count > 0 group by kind, subject_id
"""

_LOGGED_MACHINES = """
    create or replace temp table logged_machines as
    select machine_id, name as machine, station, line, min(day) as first_day, max(day) as last_day
    from machine_sums join states_subjects on machine_id = subject_id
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

_DAYS_WITH_DATA = """
    select day, is_scheduled as is_production from machine_sums where logged_us > 0
    union all select day, true from inspections_sums
    union all select day, is_scheduled from counts_sums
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
    """Defines the tables up to `as_of`, and returns the periods of the calendar."""
    first = warehouse.value(f"select min(day) from ({_DAYS_WITH_DATA})") or as_of
    calendar = periods(plant, min(first, as_of), last_day(warehouse, as_of))
    subjects = dimensions.subjects(plant, warehouse.rows(_LOGGED_NAMES))
    feeders = dimensions.feeders(plant)
    stations = dimensions.stations(plant, subjects)
    warehouse.define("calendar", dimensions.shifts(calendar))
    warehouse.define("subjects", subjects)
    for kind in KINDS:
        warehouse.define(f"{kind}_subjects", subjects.filter(kind=kind))
    warehouse.define("kpi_stations", stations)
    warehouse.define("state_names", pl.DataFrame({"state_name": [*CODES], "state": CODES.values()}))
    warehouse.run(_FEEDER_NAMES, listed=_keyed(feeders, "feeder"))
    warehouse.run(_STATION_IDS, listed=_keyed(stations, "station"))
    warehouse.run(_LOGGED_MACHINES)
    warehouse.run(
        f"create or replace temp table station_units as {statement('station_units')}", as_of=as_of
    )
    warehouse.run(
        "create or replace temp table inspected_stations as "
        "select distinct station from station_units where passed + failed > 0"
    )
    return calendar


def _keyed(frame: pl.DataFrame, names: str) -> pl.DataFrame:
    return frame.with_columns(pl.Series("text", map(name_key, frame[names]), pl.String))
