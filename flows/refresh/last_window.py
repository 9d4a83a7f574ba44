"""The window of the last refresh, for the commands that study a line without storing anything."""

from datetime import UTC, date, datetime

from ...schemas.plant import Plant
from ...schemas.plant_file import ConfigError
from ...transforms.kpis.calendar import today
from ...transforms.studies.window import Window
from ..folder import PlantFolder
from ..warehouse.context import define_context
from ..warehouse.store import FORMAT, open_warehouse, stored_format
from ..warehouse.summing import sums_are_current
from ..warehouse.windows import line_windows
from .lock import holding


def latest_window(folder: PlantFolder, plant: Plant, line: str) -> Window:
    """The window of the last refresh, read without changing anything."""
    nothing = Window.empty(today(plant, datetime.now(UTC)))
    if not folder.warehouse.exists():
        return nothing
    with holding(folder, purpose=None):
        if stored_format(folder.warehouse) == FORMAT:
            with open_warehouse(folder.warehouse, read_only=True) as warehouse:
                published = warehouse.fact("as_of")
                if published and sums_are_current(warehouse, plant):
                    as_of = date.fromisoformat(published)
                    define_context(warehouse, plant, as_of)
                    return line_windows(warehouse, plant, as_of)[line]
    raise ConfigError(
        f"The figures stored in {folder.out} are out of date with plant.toml or the logs. "
        f"Run `plantkpi run {folder.root}` first."
    )
