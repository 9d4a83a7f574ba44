"""Putting a staged set of files in place of the published ones, all at one instant.

No system renames several paths at once. So each published path is first exchanged for a link that
leads, through one switch, to the same content; the switch is moved; and each link is exchanged for
the new file itself. Killed anywhere, all paths show the old set or all show the new.

Where links or exchanges are not to be had (Windows, most network shares) the paths are renamed in
turn, and put back if one is refused.
"""

import ctypes
import errno
import os
import shutil
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from uuid import uuid4

from ..errors import PassingFault

_SWAP_FOLDER = ".swap"


def swap_in(staging: Path, out: Path, names: Sequence[str]) -> None:
    """`staging` must lie on the file system of `out`."""
    for name in names:
        _flush(staging / name)
    settle(out, names)
    swap = out / _SWAP_FOLDER
    try:
        if _can_switch(swap):
            _switch(staging, out, names)
        else:
            _rename_in_turn(staging, out, names)
    except PermissionError as error:
        held = out / Path(error.filename2 or error.filename or "").name
        raise PassingFault(
            f"{held} cannot be replaced ({error.strerror}). Close the dashboard, SQL client or "
            "other program that has it open, and run again. Tools that import the Parquet files "
            "hold nothing open."
        ) from error
    finally:
        settle(out, names)
    _flush(out, deep=False)


def settle(out: Path, names: Sequence[str]) -> None:
    """Finishes what a swap has left: every published path becomes a plain file or folder."""
    swap = out / _SWAP_FOLDER
    if not swap.exists():
        return
    if (swap / "aside").exists() and not all((out / name).exists() for name in names):
        # Renaming in turn was cut short: back to the old set.
        for old in list((swap / "aside").iterdir()):
            _remove(out / old.name)
            old.rename(out / old.name)
    for name in names:
        path, spare = out / name, swap / "spare"
        if path.is_symlink() and not path.exists():
            path.unlink()
        elif path.is_symlink():
            _remove(spare)
            _clone(path, spare)
            _exchange(spare, path)
    # On Windows and on shares, a deleted file keeps its name until its last reader has left. Under
    # its own name it would be in the way of the next swap, or be taken for a set to go back to.
    for old in list(swap.glob("aside/*")):
        with suppress(OSError):
            old.rename(swap / f"retired-{uuid4().hex[:8]}")
    shutil.rmtree(swap, ignore_errors=True)


def _switch(staging: Path, out: Path, names: Sequence[str]) -> None:
    swap = out / _SWAP_FOLDER
    for side, source in {"old": out, "new": staging}.items():
        (swap / side).mkdir()
        for name in names:
            if (source / name).exists():
                _clone(source / name, swap / side / name)
    (swap / "current").symlink_to("old")
    for name in names:
        link = swap / f"link-{name}"
        link.symlink_to(Path(_SWAP_FOLDER, "current", name))
        if (out / name).exists():
            _exchange(link, out / name)
        else:
            link.replace(out / name)
    (swap / "next").symlink_to("new")
    (swap / "next").replace(swap / "current")


def _rename_in_turn(staging: Path, out: Path, names: Sequence[str]) -> None:
    aside = out / _SWAP_FOLDER / "aside"
    aside.mkdir(parents=True, exist_ok=True)
    # Every old path leaves before a new one comes, so that two runs are never seen side by side.
    moves = [(out / name, aside / name) for name in names if (out / name).exists()]
    moves += [(staging / name, out / name) for name in names]
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except OSError:
        for source, target in reversed(done):
            target.replace(source)
        raise


def _can_switch(swap: Path) -> bool:
    if sys.platform == "win32":
        return False
    swap.mkdir(exist_ok=True)
    try:
        (swap / "probe-file").touch()
        (swap / "probe-twin").hardlink_to(swap / "probe-file")
        (swap / "probe-link").symlink_to("probe-file")
        _exchange(swap / "probe-twin", swap / "probe-link")
    except OSError:
        return False
    return True


def _exchange(first: Path, second: Path) -> None:
    """Swaps two paths in one step, whatever each of them is."""
    system = ctypes.CDLL(None, use_errno=True)
    paths, exchange, working_directory = (os.fsencode(first), os.fsencode(second)), 2, -100
    if linux := getattr(system, "renameat2", None):
        failed = linux(working_directory, paths[0], working_directory, paths[1], exchange)
    elif macos := getattr(system, "renamex_np", None):
        failed = macos(*paths, exchange)
    else:
        raise OSError(errno.ENOSYS, "paths cannot be exchanged here")
    if failed:
        code = ctypes.get_errno()
        raise OSError(code, os.strerror(code), str(first), None, str(second))


def _clone(source: Path, target: Path) -> None:
    """A copy that shares the files' contents, and so takes neither time nor space."""
    if source.is_dir():
        target.mkdir()
        for entry in source.iterdir():
            _clone(entry, target / entry.name)
        return
    try:
        target.hardlink_to(source.resolve())
    except PermissionError:
        # Linux refuses links to other users' files.
        shutil.copy2(source, target)


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def _flush(path: Path, deep: bool = True) -> None:
    """Has the content reach the disk before a name points at it, in case the power fails."""
    if path.is_dir():
        for entry in path.iterdir() if deep else ():
            _flush(entry)
        if sys.platform == "win32":
            return
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
