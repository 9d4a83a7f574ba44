"""Why a warehouse cannot be used. DuckDB has one type for most causes, so the file is asked."""

import os
import sys
from pathlib import Path

import duckdb

from ...database import Database
from ...errors import PassingFault, RefreshError, error_number, is_passing


def outside_cause(path: Path, read_only: bool, error: duckdb.Error) -> RefreshError | None:
    """What kept the file from opening, unless it is the file's own content."""
    try:
        is_in_use = isinstance(error, duckdb.ResourceInUseException | duckdb.ConnectionException)
        if is_in_use or (path.exists() and _is_locked(path, read_only)):
            return PassingFault(
                f"{path} is open in another program ({error}). Close it there: dashboards should "
                "read results.duckdb."
            )
    except OSError as refusal:
        return (PassingFault if is_passing(refusal) else RefreshError)(
            f"{path} cannot be opened: {refusal.strerror}. Check that this user can read and "
            "write it, on a disk that supports locks."
        )
    return None


def unreadable(path: Path, error: duckdb.Error) -> RefreshError:
    return RefreshError(
        f"{path} cannot be read ({error}). If a newer plantkpi wrote it, upgrade; if it is "
        "damaged, restore it from a backup, or move it away to load the logs afresh."
    )


def is_damaged(warehouse: Database, error: duckdb.Error) -> bool:
    """Whether a failure came of the warehouse's content: DuckDB checks a block as it reads it."""
    if not _may_be_damage(error):
        return False
    tables = "select schema_name, table_name from duckdb_tables() where not temporary"
    try:
        for schema, table in warehouse.rows(tables):
            warehouse.run(f'select max(hash(columns(*))) from "{schema}"."{table}"')
    except duckdb.Error as again:
        return _may_be_damage(again) or isinstance(again, duckdb.FatalException)
    return False


def _may_be_damage(error: duckdb.Error) -> bool:
    # A wrong checksum has no class of its own.
    types = (duckdb.Error, duckdb.IOException, duckdb.SerializationException)
    return type(error) in types and error_number(error) is None


def _is_locked(path: Path, read_only: bool) -> bool:
    """Only while this process does not have the file open: closing it would drop our own lock."""
    mode = "rb" if read_only else "r+b"
    if sys.platform == "win32":
        try:
            path.open(mode).close()
        except PermissionError:
            if path.is_file() and os.access(path, os.W_OK):
                return True
            raise
        return False
    import fcntl

    with path.open(mode) as file:
        try:
            fcntl.lockf(file, (fcntl.LOCK_SH if read_only else fcntl.LOCK_EX) | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            return True
    return False
