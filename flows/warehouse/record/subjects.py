"""What the names and labels in the stored rows stand for."""

import polars as pl

from ....schemas.kinds import LOGS
from ....schemas.section import name_key
from ....transforms.kpis import dimensions
from ....transforms.kpis.calendar import Calendars
from ..store import Warehouse
from .labels import label_ids

# A name takes one spelling in every log, whatever the order in which they came.
_LOGGED_NAMES = """
    select kind, subject_id, min(min(name)) over (partition by subject_id)
    from spans join loads using (load_id) where row_count > 0 and list_contains($kinds, kind)
    group by kind, subject_id
"""


def define_subjects(warehouse: Warehouse, calendars: Calendars) -> pl.DataFrame:
    """Defines `subjects`, `KIND_subjects` for each kind of log, and `timed_subjects`."""
    logged = warehouse.rows(_LOGGED_NAMES, kinds=[kind.name for kind in LOGS])
    subjects = dimensions.subjects(calendars, logged)
    warehouse.define("subjects", subjects)
    for kind in LOGS:
        warehouse.define(f"{kind.name}_subjects", subjects.filter(kind=kind.name))
    timing = [kind.name for kind in LOGS if "state" in kind.columns]
    of_states = subjects.filter(pl.col("kind").is_in(timing)).drop("kind")
    warehouse.define("timed_subjects", of_states.unique())
    return subjects


def station_members(warehouse: Warehouse, calendars: Calendars) -> pl.DataFrame:
    """Each listed machine, with its station's id, size and calendar."""
    listed = [(m, s) for line in calendars.plant.lines for s in line.stations for m in s.machines]
    columns = {
        "machine_id": label_ids(warehouse, (name_key(machine) for machine, _ in listed)),
        "station_id": label_ids(warehouse, (name_key(station.name) for _, station in listed)),
        "machine_count": [len(station.machines) for _, station in listed],
        "calendar_id": [calendars.of_station(station.name) for _, station in listed],
    }
    return pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.Int32))
