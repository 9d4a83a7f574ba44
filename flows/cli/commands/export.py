"""`plantkpi export`: the results as one Excel workbook."""

import gc
import os
import shutil
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

from ....schemas.plant_file import ConfigError
from ...errors import RefreshError, is_disk_full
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
        with _scratch(target) as scratch:
            draft = scratch / "draft.tmp"
            notices = write_workbook(results, draft, scratch, progress.advance)
            _put_in_place(draft, target)
    for line in (*notices, f"Workbook: {target}"):
        out.print(line)
    return 0


@contextmanager
def _scratch(target: Path) -> Iterator[Path]:
    """Beside the workbook, as the system's temporary folder may lie in memory."""
    # Not from `tempfile`: on Windows the workbook would keep that folder's private permissions.
    scratch = target.with_name(f".export-{uuid4().hex[:8]}")
    try:
        scratch.mkdir()
    except OSError as error:
        if is_disk_full(error):
            raise
        raise ConfigError(
            f"{target.parent} cannot be written: {error.strerror}. Name a file elsewhere."
        ) from error
    try:
        yield scratch
    except BaseException as error:
        _close_abandoned_files(error)
        raise
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _close_abandoned_files(error: BaseException | None) -> None:
    """XlsxWriter leaves its files open when it fails, and Windows deletes no open file."""
    # On a full disk, closing them fails once more.
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        while error:
            traceback.clear_frames(error.__traceback__)
            error = error.__context__
        gc.collect()
    finally:
        sys.unraisablehook = hook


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
