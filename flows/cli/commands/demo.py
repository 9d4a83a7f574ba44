"""`plantkpi demo`: an example plant with simulated logs."""

from ....schemas.plant_file import ConfigError
from ...folder import PlantFolder
from ..demo_plant import write_demo_plant
from ..terminal import err, out
from .run import run

_MARK = ".demo"


def demo(folder: PlantFolder, tracked: bool = True) -> int:
    root = folder.root
    is_taken = root.exists() and (not root.is_dir() or any(root.iterdir()))
    if is_taken and not (root / _MARK).exists():
        raise ConfigError(
            f"{root} already holds other files. Name a new or empty folder for the demo."
        )
    # A second demo leaves alone what the user has tried out in the first.
    if not (is_taken and folder.config.exists() and (root / _MARK).read_bytes()):
        err.print(f"Simulating a month of logs in {root} ...")
        root.mkdir(parents=True, exist_ok=True)
        (root / _MARK).touch()
        write_demo_plant(root)
        (root / _MARK).write_text("The logs in this folder are simulated.\n", "utf-8")
    status = run(folder, tracked=tracked)
    query = "select machine, mtbf_minutes from machine_summary"
    out.print(f'\nTry: plantkpi sql {folder.argument} "{query}"')
    return status
