"""Which files a source's `path` names."""

import glob
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from ...schemas.findings import Finding
from ...schemas.sources import DEFAULT_SOURCES, Source
from ..folder import PlantFolder

# Hidden files, the locks of office programs, and what is still being copied or edited.
_NOT_A_LOG = re.compile(
    r"[.~].*|#.*#|.*~|thumbs\.db|desktop\.ini|plant\.toml|.*:zone\.identifier"
    r"|.*\.(tmp|temp|part|partial|filepart|crdownload|swp|lock|lck|laccdb|bak)",
    re.IGNORECASE,
)
# Nobody writes a choice of one character, so `a [1].csv` is a name even when the file has gone.
_PLAIN_NAME = re.compile(r"([^*?\[]|\[[^*?\[\]]\])*")
_ESCAPED = re.compile(r"\[([*?\[])\]")
# A disk's own, which only its administrator may list.
_SYSTEM_FOLDER = re.compile(r"lost\+found|System Volume Information|[$#]recycle", re.IGNORECASE)


class _Level(NamedTuple):
    """Glob patterns for one name in a path: with its brackets as text, and as it is read now."""

    literal: str
    chosen: str


def find_logs(root: Path, source: Source) -> dict[str, Path]:
    """The source's files in order of their names, which are relative to `root` if inside it."""
    if not source.path:
        return {}
    root = _absolute(root)
    out = PlantFolder(root).out
    takes_folders = _takes_folders(source)
    found = {}
    for match in _matches(root, source.path):
        # A folder that cannot be listed is reported by `lost_folders`.
        with suppress(OSError):
            for path in match.iterdir() if match.is_dir() and takes_folders else [match]:
                is_log = not _NOT_A_LOG.fullmatch(path.name) and not path.is_relative_to(out)
                if is_log and _may_be_file(path):
                    found[_name(root, path)] = path
    return dict(sorted(found.items()))


def fixed_part(root: Path, source: Source) -> tuple[Path, bool]:
    """The source's path down to its first wildcard, and whether that is all of it."""
    levels = [level.chosen for level in _levels(_absolute(root), source.path)]
    fixed = list(takewhile(lambda name: not glob.has_magic(_ESCAPED.sub("", name)), levels))
    place = "/".join(_ESCAPED.sub(r"\1", name) for name in fixed)
    return Path(f"{place}/"), len(fixed) == len(levels)


def searched_folders(root: Path, source: Source) -> list[Path]:
    """The folders that have to be listed. `glob` passes in silence over one that cannot be."""
    levels = [level.chosen for level in _levels(_absolute(root), source.path)]
    fixed = len(fixed_part(root, source)[0].as_posix().rstrip("/").split("/"))
    patterns = ("/".join(levels[:at]) for at in range(fixed, len(levels) + _takes_folders(source)))
    names = {name for each in patterns for name in glob.glob(f"{each}/", recursive=True)}  # noqa: PTH207
    return sorted(Path(name) for name in names if not _SYSTEM_FOLDER.search(name))


def would_find(root: Path, source: Source) -> Callable[[str], bool]:
    """A test of whether the source would find a file of some name, were it still there."""
    if not source.path:
        return lambda _: False
    root = _absolute(root)
    # A name that has the brackets would be taken if it were there, so both readings count.
    levels = [
        {storable(reading).lower() for reading in readings}
        for readings in _levels(root, source.path)
    ]
    takes_folders = _takes_folders(source)

    def finds(name: str) -> bool:
        parts = Path(storable(root.as_posix()), name).as_posix().lower().split("/")
        return _fits(parts, levels) or (takes_folders and _fits(parts[:-1], levels))

    return finds


def unread_logs(root: Path, sources: Sequence[Source]) -> Iterator[Finding]:
    """Logs in the default place of a kind that `sources` leave out."""
    for default in DEFAULT_SOURCES:
        if all(source.kind != default.kind for source in sources):
            unread = set(find_logs(root, default))
            for source in sources if unread else ():
                unread -= find_logs(root, source).keys()
            if unread:
                message = (
                    f"{len(unread):,} file(s) in {default.path} are not read, since [[sources]] "
                    f'replace the default places. Add one with kind = "{default.kind}" and '
                    f'path = "{default.path}".'
                )
                yield Finding("unread_files", "warning", default.path, message, len(unread))


def _may_be_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        # Reading it will say what is wrong.
        return True


def _name(root: Path, path: Path) -> str:
    return storable((path.relative_to(root) if path.is_relative_to(root) else path).as_posix())


def storable(name: str) -> str:
    # A name from an archive or a share may be in a code page, which no table can hold.
    return os.fsencode(name).decode(errors="backslashreplace")


def _takes_folders(source: Source) -> bool:
    """`logs/*` leaves logs/archive alone."""
    return not source.path.endswith(("/*", "\\*")) and source.path != "*"


def _pattern(written: str) -> str:
    return os.path.expanduser(written.replace("\\", "/"))  # noqa: PTH111


def _absolute(path: Path) -> Path:
    # Links stay as they are: a linked folder of exports keeps its name in the plant.
    return Path(os.path.normpath(path.absolute()))


def _matches(root: Path, written: str) -> list[Path]:
    pattern = "/".join(level.chosen for level in _levels(root, written))
    pattern += "/" * _pattern(written).endswith("/")
    return [Path(name) for name in glob.glob(pattern, recursive=True)]  # noqa: PTH207


def _levels(root: Path, written: str) -> list[_Level]:
    """The one reading of a `path`, from the top of the file system.

    `line [12]/*.csv` looks in the folder `line [12]` if there is one, and else in `line 1` and
    `line 2`.
    """
    pattern = _pattern(written)
    if os.path.lexists(root / pattern):
        names = glob.escape(_absolute(root / pattern).as_posix()).split("/")
        return [_Level(name, name) for name in names]
    # The plant's own folder is no pattern, whatever it is called.
    whole = _absolute(root / pattern).as_posix().split("/")
    own = () if Path(pattern).is_absolute() else root.as_posix().split("/")
    shared = takewhile(lambda pair: pair[0] == pair[1], zip(own, whole, strict=False))
    levels = [_Level(glob.escape(name), glob.escape(name)) for name, _ in shared]
    for at, part in list(enumerate(whole))[len(levels) :]:
        level = _Level(part.replace("[", "[[]"), part)
        if at == len(whole) - 1:
            level = _Level(*map(_with_ending_in_any_case, level))
        if "[" in part and (_PLAIN_NAME.fullmatch(part) or _is_there(levels, level.literal)):
            level = _Level(level.literal, level.literal)
        levels.append(level)
    return levels


def _with_ending_in_any_case(pattern: str) -> str:
    """EXPORT.CSV is as much a *.csv here as it is on Windows."""
    return re.sub(
        r"(?<=\*)(\.[A-Za-z]+)+$",
        lambda ending: "".join(f"[{c.lower()}{c.upper()}]" for c in ending[0]),
        pattern,
    )


def _is_there(above: Sequence[_Level], pattern: str) -> bool:
    whole = "/".join([*(level.chosen for level in above), pattern])
    return any(glob.iglob(whole, recursive=True))  # noqa: PTH207


def _fits(parts: Sequence[str], levels: Sequence[set[str]]) -> bool:
    if not parts or not levels:
        return not parts and not levels
    if levels[0] == {"**"}:
        return any(_fits(parts[at:], levels[1:]) for at in range(len(parts) + 1))
    return any(fnmatchcase(parts[0], each) for each in levels[0]) and _fits(parts[1:], levels[1:])
