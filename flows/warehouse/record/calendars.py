"""The plant's calendars, from plant.toml and the stored roster."""

import re
from collections.abc import Iterable
from typing import Any

import polars as pl

from ....schemas.plant import Plant
from ....schemas.section import name_key
from ....schemas.sources import shift_code
from ....transforms.kpis.calendar import Calendars
from ....transforms.kpis.roster import RosterRow
from ..store import Warehouse

_ROSTER = """
    select start, "end", shifts.text, crews.text, name, file || ', line ' || line_number
    from shifts_rows join loads using (load_id) join spans using (load_id, subject_id)
    left join labels shifts on shifts.label_id = shift_id
    left join labels crews on crews.label_id = crew_id
    order by start, file, line_number
"""


def stored_calendars(warehouse: Warehouse, plant: Plant) -> Calendars:
    """Raises ConfigError if the roster contradicts itself."""
    return calendars_of(plant, warehouse.rows(_ROSTER))


def calendars_of(plant: Plant, rows: Iterable[tuple[Any, ...]]) -> Calendars:
    """The roster's `rows` hold start, end, shift, crew, the cell of applies_to, and origin."""
    listed = frozenset[str]().union(*plant.machine_names.values())

    def names(cell: str | None) -> tuple[str, ...]:
        if cell is None or name_key(cell) in listed:
            return (cell,) if cell else ()
        return tuple(name.strip() for name in re.split("[,;]", cell) if name.strip())

    roster = [
        RosterRow(start, end, shift, crew, names(applies_to), origin)
        for start, end, shift, crew, applies_to, origin in rows
    ]
    return Calendars(plant, roster)


def with_calendar(
    warehouse: Warehouse, calendars: Calendars, machines: pl.DataFrame
) -> pl.DataFrame:
    """Adds calendar_id to a frame that has machine_id."""
    own = {}
    if len(calendars.scopes) > 1:
        query = "select label_id, text from labels semi join machines on label_id = machine_id"
        own = {key: calendars.of(name) for key, name in warehouse.rows(query, machines=machines)}
    found = pl.col("machine_id").replace_strict(own, default=0) if own else pl.lit(0)
    return machines.with_columns(calendar_id=found.cast(pl.Int32))


def with_shift_codes(periods: pl.DataFrame) -> pl.DataFrame:
    codes = {name: shift_code(name) for name in periods["shift"].unique()}
    return periods.with_columns(shift_code=pl.col("shift").replace_strict(codes))
