"""Which files a source's `path` names."""

import glob
import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from ...schemas.findings import Finding
from ...schemas.sources import DEFAULT_SOURCES, Source
from ..folder import PlantFolder

# Hidden files, the locks of office programs, and what is still being copied or edited.
_NOT_A_LOG = re.compile(
    r"[.~].*|#.*#|.*~|thumbs\.db|desktop\.ini|plant\.toml|.*:zone\.identifier"
    r"|.*\.(tmp|temp|part|partial|filepart|crdownload|swp|lock|lck|laccdb|bak)",
    re.IGNORECASE,
)
_WILDCARDS = {"**/": "(.+/|)", "**": ".+", "*": "[^/]*", "?": "[^/]"}


def find_logs(root: Path, source: Source) -> dict[str, Path]:
    """The source's files in order of their names, which are relative to `root` if inside it."""
    root = _absolute(root)
    out = PlantFolder(root).out
    takes_folders = _takes_folders(source)
    found = {}
    for match in _matches(root, source.path):
        for path in match.iterdir() if match.is_dir() and takes_folders else [match]:
            if _NOT_A_LOG.fullmatch(path.name) or path.is_relative_to(out) or not path.is_file():
                continue
            found[_name(root, path)] = path
    return dict(sorted(found.items()))


def would_find(root: Path, source: Source) -> Callable[[str], object]:
    """A test of whether the source would find a file of some name, were it still there."""
    root = _absolute(root)
    pattern = re.escape(_name(root, _absolute(root / _pattern(source.path))))
    for wildcard, meaning in _WILDCARDS.items():
        pattern = pattern.replace(re.escape(wildcard), meaning)
    return re.compile(pattern + "(/[^/]+)?" * _takes_folders(source), re.IGNORECASE).fullmatch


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


def _name(root: Path, path: Path) -> str:
    name = (path.relative_to(root) if path.is_relative_to(root) else path).as_posix()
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
    pattern = _pattern(written)
    if os.path.lexists(root / pattern):
        return [_absolute(root / pattern)]
    # EXPORT.CSV is as much a *.csv here as it is on Windows.
    pattern = re.sub(
        r"(?<=\*)(\.[A-Za-z]+)+$",
        lambda ending: "".join(f"[{c.lower()}{c.upper()}]" for c in ending[0]),
        pattern,
    )
    names = glob.glob(pattern, root_dir=root, recursive=True)  # noqa: PTH207
    return [_absolute(root / name) for name in names]
