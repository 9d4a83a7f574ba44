"""`history`: one snapshot of each window table for each as_of."""

from collections.abc import Iterator, Mapping
from datetime import date

import polars as pl

from ...schemas.catalog import WINDOW_TABLES
from ...schemas.catalog.checks import checked
from ..database import create_statement
from .store import Warehouse


def store_snapshot(warehouse: Warehouse, as_of: date, tables: Mapping[str, pl.DataFrame]) -> None:
    """Replaces the snapshot for `as_of`. The caller holds the transaction."""
    for table in WINDOW_TABLES:
        warehouse.run(create_statement(table, f"history.{table.name}"))
    stored = set(
        warehouse.rows(
            "select table_name, column_name from duckdb_columns() where schema_name = 'history'"
        )
    )
    for table in WINDOW_TABLES:
        name = f"history.{table.name}"
        for column in table.columns:
            if (table.name, column.name) not in stored:
                # Added by this release. Earlier snapshots have NULL there.
                warehouse.run(f'alter table {name} add if not exists "{column.name}" {column.type}')
        warehouse.run(f"delete from {name} where as_of = $as_of", as_of=as_of)
        warehouse.append(name, checked(table, tables[table.name]))


def snapshots_since(warehouse: Warehouse, since: date) -> Iterator[tuple[str, pl.DataFrame]]:
    for table in WINDOW_TABLES:
        query = f"from history.{table.name} where as_of >= $since"
        yield table.name, warehouse.frame(query, since=since)
