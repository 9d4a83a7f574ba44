"""The record of each refresh."""

import json
from datetime import date, datetime
from typing import Any

import polars as pl

from ....schemas.catalog.checks import empty
from ....schemas.catalog.ledger import RUNS
from ..store import Warehouse


def next_run_id(warehouse: Warehouse) -> int:
    return int(warehouse.value("select coalesce(max(run_id), 0) + 1 from refreshes"))


def save_run(warehouse: Warehouse, record: dict[str, Any]) -> None:
    """`record` holds columns of `runs`."""
    with warehouse.transaction():
        warehouse.run("delete from refreshes where run_id = $id", id=record["run_id"])
        warehouse.run(
            "insert into refreshes values ($id, $record)",
            id=record["run_id"],
            record=json.dumps(record, default=str),
        )


def runs_table(warehouse: Warehouse, current: dict[str, Any]) -> pl.DataFrame:
    stored = warehouse.rows(
        "select record from refreshes where run_id <> $id", id=current["run_id"]
    )
    records = [json.loads(record) for (record,) in stored]
    for record in records:
        record["started_at"] = datetime.fromisoformat(record["started_at"])
        record["as_of"] = record.get("as_of") and date.fromisoformat(record["as_of"])
    return pl.DataFrame([*records, current], schema=empty(RUNS).schema)
