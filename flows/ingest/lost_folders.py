"""Sources whose folder is gone, cannot be listed, or is an empty mount point."""

import os
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

import polars as pl

from ...schemas.sources import Source
from ..warehouse.store import Warehouse
from .log_files import fixed_part, searched_folders, storable, would_find

_MOUNTS = pl.Schema(
    {"source_id": pl.Int32, "path": pl.String, "folder": pl.String, "mount": pl.String}
)


def note_lost_folders(
    warehouse: Warehouse,
    root: Path,
    sources: Mapping[int, Source],
    files: Mapping[int, Mapping[str, Path]],
) -> list[str]:
    """Stores and returns a message for each such source. `files` are what each has found."""
    warehouse.run("delete from lost_folders")
    messages = []
    for source_id, source in sources.items():
        loads = warehouse.rows("select distinct file from loads where source_id = $s", s=source_id)
        loaded, found = sorted(file for (file,) in loads), files[source_id]
        finds = would_find(root, source)
        missing = [root.absolute() / file for file in loaded if file not in found and finds(file)]
        faults = [
            *_gone(root, source, missing),
            *_unlisted(root, source),
            *_broken_links(missing),
            *_unmounted(warehouse, root, source_id, source, found.values()),
        ]
        if faults:
            message = storable(
                f"The {source.kind} source '{source.label}' cannot reach its logs: {faults[0]} "
                "Its stored rows stay. If it has moved or ended, change or remove it in plant.toml."
            )
            warehouse.run("insert into lost_folders values ($s, $m)", s=source_id, m=message)
            messages.append(message)
    return messages


def _gone(root: Path, source: Source, missing: list[Path]) -> Iterator[str]:
    """Only the folder above all wildcards must stay, so a dated one may be archived whole."""
    place, is_whole_path = fixed_part(root, source)
    was_folder = any(place in Path(os.path.normpath(file)).parents for file in missing)
    folder = place.parent if is_whole_path and not was_folder else place
    is_own = folder.is_relative_to(os.path.normpath(root.absolute()))
    if is_own and not missing and not any(map(_is_broken_link, (folder, *folder.parents))):
        # A new folder comes with its first logs.
        return
    if (fault := _listing_fault(folder)) is None:
        return
    if isinstance(fault, FileNotFoundError | NotADirectoryError):
        yield f"the folder {folder} is gone. Connect its share, or create the folder again."
    elif folder == place or not os.path.isfile(place):  # noqa: PTH113
        yield _cannot_list(folder, fault)


def _unlisted(root: Path, source: Source) -> Iterator[str]:
    for folder in searched_folders(root, source):
        fault = _listing_fault(folder)
        if fault and not isinstance(fault, FileNotFoundError | NotADirectoryError):
            yield _cannot_list(folder, fault)


def _listing_fault(folder: Path) -> OSError | None:
    try:
        with os.scandir(folder) as entries:
            # A folder may give its names and yet let nobody in.
            if first := next(entries, None):
                Path(first.path).lstat()
    except OSError as error:
        if error.filename is None or Path(error.filename) == folder:
            return error
        return None if isinstance(error, FileNotFoundError) else error
    return None


def _cannot_list(folder: Path, fault: OSError) -> str:
    return f"the folder {folder} cannot be listed ({fault.strerror}). Check its share and rights."


def _is_broken_link(path: Path) -> bool:
    return os.path.lexists(path) and not os.path.exists(path)  # noqa: PTH110


def _broken_links(missing: list[Path]) -> Iterator[str]:
    """Links through which logs came. A linked file may be archived, but not its folder."""
    folders = {folder for file in missing for folder in file.parents}
    for link in filter(_is_broken_link, [*sorted(folders), *missing]):
        target = Path(os.path.realpath(link))
        if link in folders or _listing_fault(target.parent):
            yield f"the link {link} leads to {target}, which is gone. Connect its share."


def _mount_of(path: Path) -> Path:
    real = Path(os.path.realpath(path))
    return next((each for each in (real, *real.parents) if os.path.ismount(each)), real)


def _unmounted(
    warehouse: Warehouse, root: Path, source_id: int, source: Source, found: Collection[Path]
) -> list[str]:
    """An empty mount point looks like an archived folder, but for the mount that it once had."""
    folders = {file.parent for file in found}
    before = warehouse.rows(
        "select folder, mount from mounted_folders where source_id = $s and path = $path "
        "order by all",
        s=source_id,
        path=source.path,
    )
    dropped = [
        (folder, mount)
        for folder, mount in ((Path(folder), Path(mount)) for folder, mount in before)
        if not any(each.is_relative_to(folder) for each in folders)
        and _mount_of(folder) != mount
        and (os.path.isdir(folder) or (os.path.isdir(mount) and not os.path.ismount(mount)))  # noqa: PTH112
    ]
    own = _mount_of(root)
    watched = {fixed_part(root, source)[0], *folders, *(Path(folder) for folder, _ in before)}
    mounts = {folder: _mount_of(folder) for folder in watched if os.path.isdir(folder)}  # noqa: PTH112
    # What lies on the plant's own disk or on the system's does not drop off.
    mounts = {f: m for f, m in mounts.items() if m not in (own, Path("/"))} | dict(dropped)
    rows = [(source_id, source.path, storable(str(f)), storable(str(m))) for f, m in mounts.items()]
    warehouse.run("delete from mounted_folders where source_id = $s", s=source_id)
    warehouse.append("mounted_folders", pl.DataFrame(rows, schema=_MOUNTS, orient="row"))
    return [
        f"the folder {folder} has no logs, and is no longer on the share or disk that was "
        f"mounted at {mount}. Mount it again."
        for folder, mount in dropped
    ]
