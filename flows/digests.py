"""Digests, by which a refresh tells what has changed."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from datetime import date, time, timedelta
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

import polars as pl
from pydantic import BaseModel

# On Windows `st_ctime` is when the file was made, and not every share keeps a time of change.
_HAS_CHANGE_TIME = os.name != "nt"
_FOLDERS = ("flows", "transforms", "reliability", "schemas")
_LIBRARIES = ("plantkpi", "duckdb", "numba", "numpy", "polars", "scipy", "tzdata")


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def content_digest(value: object) -> str:
    """Of all that nested dataclasses, settings and frames hold, which `repr` would cut short."""
    return digest(_content(value))


def _content(value: object) -> object:
    if value is None or isinstance(value, str | int | float | date | time | timedelta):
        return value
    if isinstance(value, pl.DataFrame):
        return value.schema, hashlib.sha256(value.hash_rows().to_numpy().tobytes()).hexdigest()
    if isinstance(value, BaseModel):
        settings = {name: getattr(value, name) for name in type(value).model_fields}
        return _content((settings, value.model_fields_set))
    if is_dataclass(value):
        return [_content(getattr(value, field.name)) for field in fields(value)]
    if isinstance(value, Mapping):
        return _content([*value.items()])
    if isinstance(value, set | frozenset):
        return _content(sorted(value))
    if isinstance(value, list | tuple):
        return [_content(each) for each in value]
    raise TypeError(f"no digest of a {type(value).__name__}")


@cache
def code_digest() -> str:
    """Differs after any change to plantkpi's rules, or to a library that it computes with."""
    roots = [Path(str(files(f"plantkpi.{folder}"))) for folder in _FOLDERS]
    found = [file for root in roots for kind in ("*.py", "*.sql") for file in root.rglob(kind)]
    return digest(sorted(map(sha256_of, found)), [version(name) for name in _LIBRARIES])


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
