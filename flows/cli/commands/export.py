"""`plantkpi export`: the results as one Excel workbook."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

from ....schemas.plant_file import ConfigError
from ...errors import RefreshError
from ...folder import PlantFolder
from ...publish.excel import write_workbook
from ...publish.published import open_results
from ...refresh.progress import StepProgress
from ..terminal import out


def export(folder: PlantFolder, workbook: Path | None = None) -> int:
    target = workbook or folder.out / "results.xlsx"
    with open_results(folder.results) as results, StepProgress() as progress:
        if target.suffix.lower() != ".xlsx" or target.is_dir():
            raise ConfigError(f"{target} cannot be the workbook. Name a file that ends in .xlsx.")
        if not target.parent.is_dir():
            raise ConfigError(f"The folder {target.parent} does not exist. Create it first.")
        progress.begin("write_workbook")
        # Not in the temporary folder, whose private permissions it would keep on Windows.
        draft = target.with_name(f".export-{os.getpid()}.tmp")
        try:
            with _scratch(target) as scratch:
                notices = write_workbook(results, draft, Path(scratch), progress.advance)
            _put_in_place(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    for line in (*notices, f"Workbook: {target}"):
        out.print(line)
    return 0


def _scratch(target: Path) -> TemporaryDirectory[str]:
    """Beside the workbook, as the system's temporary folder may lie in memory."""
    try:
        return TemporaryDirectory(prefix=".export-", dir=target.parent, ignore_cleanup_errors=True)
    except OSError as error:
        raise ConfigError(
            f"{target.parent} cannot be written: {error.strerror}. Name a file elsewhere."
        ) from error


def _put_in_place(draft: Path, target: Path) -> None:
    with draft.open("r+b") as file:
        os.fsync(file.fileno())
    try:
        draft.replace(target)
    except PermissionError as error:
        raise RefreshError(
            f"{target} cannot be replaced: it is open in Excel or another program, or read-only. "
            "Close it there, or name another file. It has not been changed."
        ) from error
