"""The studies of the last refresh, each under a digest of all that it was made from."""

import json
from collections.abc import Collection, Mapping
from dataclasses import astuple
from io import BytesIO

import polars as pl

from ....schemas.findings import Finding
from ....transforms.studies.tables import LineStudy
from ..store import Warehouse

# No part of the format: nothing is lost with it, and no other release can match its digests.
_CREATE = (
    "create table if not exists studies (basis varchar, findings json, tables map(varchar, blob))"
)


def stored_studies(warehouse: Warehouse, bases: Collection[str]) -> dict[str, LineStudy]:
    warehouse.run(_CREATE)
    query = "from studies where list_contains($bases, basis)"
    return {
        basis: LineStudy(
            {name: pl.read_ipc(BytesIO(content)) for name, content in tables.items()},
            tuple(Finding(*finding) for finding in json.loads(findings)),
            simulation_seconds=0,
        )
        for basis, findings, tables in warehouse.rows(query, bases=[*bases])
    }


def store_studies(
    warehouse: Warehouse, new: Mapping[str, LineStudy], kept: Collection[str]
) -> None:
    """All others go. The caller holds the transaction."""
    warehouse.run(_CREATE)
    warehouse.run(
        "delete from studies where not list_contains($kept::varchar[], basis)", kept=[*kept]
    )
    for basis, study in new.items():
        warehouse.run(
            "insert into studies values ($basis, $findings, map($names, $contents))",
            basis=basis,
            findings=json.dumps([*map(astuple, study.findings)], default=float),
            names=[*study.tables],
            contents=[frame.write_ipc(None).getvalue() for frame in study.tables.values()],
        )
