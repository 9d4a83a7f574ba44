"""`history`: one snapshot of each window table for each as_of. A table comes with its first row."""

from collections.abc import Iterator, Mapping
from datetime import date

import polars as pl

from ....schemas.catalog import WINDOW_TABLES
from ....schemas.catalog.checks import checked, empty
from ...database import create_statement
from ..store import Warehouse

_COLUMNS = """
    select table_name, list(column_name) from duckdb_columns() where schema_name = 'history'
    group by table_name
"""
_TABLES = "select table_name from duckdb_tables() where schema_name = 'history'"


def store_snapshot(warehouse: Warehouse, as_of: date, tables: Mapping[str, pl.DataFrame]) -> None:
    """Replaces the snapshot for `as_of`. The caller holds the transaction."""
    stored = dict(warehouse.rows(_COLUMNS))
    for table in WINDOW_TABLES:
        name, frame = f"history.{table.name}", checked(table, tables[table.name])
        if table.name in stored:
            for column in table.columns:
                if column.name not in stored[table.name]:
                    # Added by this release. Earlier snapshots have NULL there.
                    warehouse.run(f'alter table {name} add "{column.name}" {column.type}')
            warehouse.run(f"delete from {name} where as_of = $as_of", as_of=as_of)
        elif frame.height:
            warehouse.run(create_statement(table, name))
        warehouse.append(name, frame)


def snapshots_since(warehouse: Warehouse, since: date) -> Iterator[tuple[str, pl.DataFrame]]:
    stored = {name for (name,) in warehouse.rows(_TABLES)}
    for table in WINDOW_TABLES:
        query = f"from history.{table.name} where as_of >= '{since}'"
        yield table.name, warehouse.frame(query) if table.name in stored else empty(table)
