"""The sources whose rows the warehouse holds."""

from ....schemas.kinds import KINDS, Kind
from ....schemas.sources import Source
from ..store import Warehouse


def stored_sources(warehouse: Warehouse) -> dict[int, Source]:
    """Also the sources that plant.toml no longer lists: their rows stay, under their settings."""
    rows = warehouse.rows("select source_id, settings from sources order by source_id")
    return {source_id: Source.model_validate_json(settings) for source_id, settings in rows}


def kinds_with_ids(warehouse: Warehouse) -> list[Kind]:
    """The kinds of which a row has ever had an id."""
    tables = {name for (name,) in warehouse.rows("select table_name from duckdb_tables()")}
    return [kind for kind in KINDS.values() if f"superseded_{kind.rows_table}" in tables]
