"""Digests, by which a refresh tells what has changed."""

import hashlib
import os
from pathlib import Path

# On Windows `st_ctime` is when the file was made, and not every share keeps a time of change.
_HAS_CHANGE_TIME = os.name != "nt"


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def sha256_of(file: Path) -> str:
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def stamp_of(file: Path) -> str:
    """Differs after any change, even of the same size and with the old time. Empty if unknown."""
    try:
        status = file.stat()
        change = status.st_ctime_ns if _HAS_CHANGE_TIME else sha256_of(file)
    except OSError:
        return ""
    return f"{status.st_size} {status.st_mtime_ns} {change}"
