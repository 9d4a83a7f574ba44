"""The ideal cycle of a line's products at each of its stations. Units must be defined first."""

import polars as pl

from ....schemas.plant import Plant
from ....schemas.section import name_key
from ....transforms.kpis.statements import statement
from ..record.calendars import stored_calendars
from ..store import Warehouse


def define_line_cycles(warehouse: Warehouse, plant: Plant, mix: str, **given: object) -> None:
    """Defines `station_places`, `line_output`, and `line_cycles` for the query `mix`."""
    calendars = stored_calendars(warehouse, plant)
    rows = [
        (station.name, machine, name_key(station.name), name_key(machine), calendars.of(machine))
        for line in plant.lines
        for station in line.stations
        for machine in station.machines
    ]
    names = dict.fromkeys(("station", "machine", "station_place", "machine_place"), pl.String())
    schema = pl.Schema(names | {"calendar_id": pl.Int32()})
    warehouse.define("station_places", pl.DataFrame(rows, schema, orient="row"))
    warehouse.run(f"create or replace temp table line_output as {statement('line_output')}")
    warehouse.run(f"create or replace temp table line_mix as {mix}", **given)
    warehouse.run(f"create or replace temp table line_cycles as {statement('station_cycles')}")
