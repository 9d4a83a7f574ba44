"""The sources whose rows the warehouse holds."""

from ...schemas.sources import Source
from .store import Warehouse


def stored_sources(warehouse: Warehouse) -> dict[int, Source]:
    """Also the sources that plant.toml no longer lists: their rows stay, under their settings."""
    rows = warehouse.rows("select source_id, settings from sources order by source_id")
    return {source_id: Source.model_validate_json(settings) for source_id, settings in rows}
