"""Reading a set of results."""

from pathlib import Path

import duckdb

from ...schemas.plant_file import ConfigError
from ..database import Database, quoted


def open_results(path: Path) -> Database:
    """Read-only, with no access to other files, and with times in the plant's zone."""
    if not path.is_file():
        raise ConfigError(f"{path} does not exist yet. `plantkpi run` publishes it.")
    # Attached to a database of its own: opening the path would share, within this process, the
    # instance of anyone who still holds a file that was published there before.
    results = Database.open(None)
    results.run(f"attach {quoted(path)} as results (read_only); use results")
    try:
        results.run(f"set timezone = {quoted(results.value('select timezone from plant'))}")
    except duckdb.NotImplementedException:
        # The zone is newer than DuckDB. What we print goes by `wall_clock`.
        results.run("set timezone = 'UTC'")
    results.run("set enable_external_access = false")
    return results
