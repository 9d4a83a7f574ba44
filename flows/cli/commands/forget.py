"""`plantkpi forget`: take a loaded file's rows out."""

import os
from pathlib import Path

from ....schemas.plant_file import ConfigError
from ....schemas.section import suggestion
from ...folder import PlantFolder
from ...refresh.lock import holding
from ...refresh.pipeline import Options, refresh_plant
from ...refresh.runner import Runner
from ...refresh.summary import print_summary
from ...warehouse.store import open_warehouse, stored_format
from ..terminal import out


def forget(folder: PlantFolder, file: str) -> int:
    folder.read_plant()
    name = _as_loaded(folder, file)
    outcome = refresh_plant(folder, Options(forget=name), Runner())
    out.print(f"Took out the rows of {name}.")
    if (folder.root / name).exists():
        out.print("The file is still in the folder: move it away, or the next run loads it again.")
    print_summary(folder, outcome)
    return 1 if outcome.problems else 0


def _as_loaded(folder: PlantFolder, file: str) -> str:
    """The ledger's name for a file given by that name, by its path, or by its last part alone."""
    loaded: list[str] = []
    if folder.warehouse.exists():
        with holding(folder, purpose=None):
            if stored_format(folder.warehouse):
                with open_warehouse(folder.warehouse, read_only=True) as warehouse:
                    names = warehouse.rows("select coalesce(extract_of, file) from loads")
                    loaded = sorted({name for (name,) in names})
    paths = {os.path.realpath(folder.root / name): name for name in loaded}
    for path in (folder.root / file, Path(file)):
        if found := paths.get(os.path.realpath(path)):
            return found
    alike = [name for name in loaded if Path(name).name == file]
    if len(alike) == 1:
        return alike[0]
    hint = suggestion(file, alike or loaded) if loaded else "No file has been loaded yet."
    raise ConfigError(f"'{file}' is not the name of one loaded file. {hint}")
