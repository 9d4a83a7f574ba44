"""A source's `query`: a file's cells as tables (`inputs`), and its result as a log (`result`).

The SQL itself is run by the `Engine` that the caller hands in.
"""

from pathlib import Path
from zoneinfo import ZoneInfo

from ....schemas.sources import Source
from ..formats.table import Table
from .inputs import open_inputs
from .job import Engine, QueryError, QueryJob
from .result import result_table

__all__ = ["Engine", "QueryError", "QueryJob", "shaped_tables"]


def shaped_tables(path: Path, source: Source, zone: ZoneInfo, engine: Engine) -> list[Table]:
    """The query's result; no table if the file is empty."""
    inputs, sheets = open_inputs(path, source)
    if not inputs and not sheets:
        return []
    try:
        rows = engine(QueryJob(source.query or "", {i.name: i.rows for i in inputs}, zone.key))
    except QueryError as error:
        offered = [f"{i.name} has the columns {_listed(i.rows.columns)}." for i in inputs]
        offered += [f"The sheets are {_listed(sheets)}."] if sheets else []
        raise QueryError("\n".join([str(error), *offered])) from None
    return [result_table(rows, inputs, source)]


def _listed(names: list[str]) -> str:
    return ", ".join(f'"{name[:60]}"' for name in names[:40]) + (", ..." if names[40:] else "")
