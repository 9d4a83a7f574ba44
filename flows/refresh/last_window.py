"""The window of the last refresh, for the commands that study a line without storing anything."""

from dataclasses import replace
from datetime import UTC, date, datetime

from ...schemas.lines import Line
from ...schemas.plant import Plant
from ...schemas.plant_file import ConfigError
from ...schemas.section import name_key, suggestion
from ...transforms.instants import microseconds
from ...transforms.kpis.calendar import today
from ...transforms.studies.window import Window
from ..folder import PlantFolder
from ..warehouse.store import FORMAT, open_warehouse, stored_format
from ..warehouse.sums.summing import sums_are_current
from ..warehouse.views.context import define_context, window_start
from ..warehouse.views.plans import schedules
from ..warehouse.views.windows import line_windows
from .lock import holding


def line_named(folder: PlantFolder, plant: Plant, name: str, purpose: str) -> Line:
    if not plant.lines:
        raise ConfigError(f"{folder.config} has no [[lines]], so there is nothing to {purpose}.")
    for line in plant.lines:
        if name_key(line.name) == name_key(name):
            return line
    advice = suggestion(name, (line.name for line in plant.lines))
    raise ConfigError(f"--line {name}: plant.toml has no such line. {advice}")


def latest_window(folder: PlantFolder, plant: Plant, line: str) -> Window:
    """The window of the last refresh, read without changing anything."""
    if not folder.warehouse.exists():
        return _unlogged(plant, line)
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
        f"Run `plantkpi run {folder.argument}` first."
    )


def _unlogged(plant: Plant, line: str) -> Window:
    now = datetime.now(UTC)
    window = Window.empty(day := today(plant, now))
    found = schedules(None, plant, {line: window.shift_logs}, window_start(plant, day), day)
    return replace(window, schedule=replace(found[line], today=microseconds(now)))
