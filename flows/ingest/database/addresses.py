"""Where a source's databases are, and keeping a server's URL out of every message."""

import os
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from ....schemas.sources import Source

_SIDE_FILES = ("-wal", "-shm", "-journal", ".wal")
_URL_MARKS = r"[:/@?&=;]"


@dataclass(frozen=True)
class Database:
    """A file, or else the server whose URL is in the variable `url_env`."""

    name: str
    path: Path | None = None
    url_env: str | None = None

    @property
    def url(self) -> str:
        return os.environ.get(self.url_env, "").strip() if self.url_env else ""

    def without_url(self, message: str) -> str:
        """Drivers quote single parts, and a password with an @ in it is taken for several."""
        rest = self.url.partition("://")[2] or self.url
        password = rest.rpartition("@")[0].partition(":")[2]
        for secret in filter(None, (self.url, password, unquote(password))):
            message = message.replace(secret, "***") if len(secret) > 3 else message
        parts = {part for text in (rest, unquote(rest)) for part in re.split(_URL_MARKS, text)}
        for part in sorted(filter(None, parts), key=len, reverse=True):
            message = re.sub(rf"(?<!\w){re.escape(part)}(?!\w)", "***", message)
        return message


def file_system_of(path: Path) -> str | None:
    """'sqlite' or 'duckdb', by the file's first bytes."""
    with suppress(OSError), path.open("rb") as file:
        start = file.read(16)
        if start == b"SQLite format 3\0":
            return "sqlite"
        if start[8:12] == b"DUCK" and b"\0" in start:
            return "duckdb"
    return None


def databases_among(
    source: Source, files: Mapping[str, Path], known: Collection[str] = ()
) -> tuple[list[Database], dict[str, Path]]:
    """The source's databases, and those of its `files` that are plain logs.

    A file that is `known` as a database stays one while it is locked, empty or damaged.
    """
    if source.url_env:
        # It keeps its rows when it is named, or takes the place of a file.
        name = next(iter(known)) if len(known) == 1 else source.label
        return [Database(name, url_env=source.url_env)], {}
    if not source.query:
        return [], dict(files)
    found = [
        Database(name, at) for name, at in files.items() if name in known or file_system_of(at)
    ]
    taken = {each.name + ending for each in found for ending in ("", *_SIDE_FILES)}
    return found, {name: path for name, path in files.items() if name not in taken}
