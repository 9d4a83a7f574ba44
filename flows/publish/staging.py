"""Deriving every table from the warehouse and the lines' studies, into a staged set of results."""

from collections.abc import Iterable
from datetime import date
from typing import Any

import polars as pl

from ...schemas.catalog import CATALOG, WINDOW_TABLES, lines
from ...schemas.catalog.checks import empty
from ...schemas.findings import Finding
from ...schemas.plant import Plant
from ...transforms.studies.drifts.search import drifts_table
from ...transforms.studies.tables import LineStudy
from ..job import Refresh
from ..warehouse.refreshes.runs import runs_table
from ..warehouse.refreshes.snapshots import snapshots_since, store_snapshot
from ..warehouse.store import Warehouse
from ..warehouse.views.context import define_context, window_start
from ..warehouse.views.shift_logs import machine_logs
from . import kpi_tables
from .data_quality import data_quality
from .findings.sources import of_sources
from .line_tables import line_tables
from .results import ResultsWriter, writing_results
from .reuse import inputs_digest, is_published, note_staged, note_staging, reuse_results


def stage_tables(
    warehouse: Warehouse,
    refresh: Refresh,
    studies: dict[date, list[LineStudy]],
    found: Iterable[Finding],
) -> None:
    """All but `runs`, into an empty staging folder. `found` is what is odd about the folder."""
    plant, as_of = refresh.plant, max(studies)
    calendar = define_context(warehouse, plant, as_of)
    findings = [finding for each in studies[as_of] for finding in each.findings]
    findings += [*found, *of_sources(warehouse, plant, refresh.now)]
    inputs = inputs_digest(warehouse, studies, findings)
    since = date.min
    if not refresh.full_refresh:
        since = reuse_results(warehouse, plant, as_of, refresh.folder.out, refresh.staging)
    threads = warehouse.value("select current_setting('threads')")
    with writing_results(refresh.staging, threads) as results:
        results.write("plant", _plant_table(refresh, as_of))
        if since <= as_of or not is_published(warehouse, inputs):
            _derive(warehouse, plant, results, calendar, since, studies, findings, inputs)
        results.complete()


def _derive(
    warehouse: Warehouse,
    plant: Plant,
    results: ResultsWriter,
    calendar: pl.DataFrame,
    since: date,
    studies: dict[date, list[LineStudy]],
    findings: list[Finding],
    inputs: str,
) -> None:
    as_of = max(studies)
    first_day = min(since, window_start(plant, min(studies)))
    kpi_tables.define_days(warehouse, plant, first_day, as_of)
    for name, frame in kpi_tables.day_tables(warehouse, since):
        results.write(name, frame, keep=(date.min, since))
    for name, frame in line_tables(warehouse, plant, since):
        results.write(name, frame, keep=(date.min, since))
    first = kpi_tables.timeline_start(plant, as_of)
    timeline = kpi_tables.timeline(warehouse, plant, max(first, since), as_of, calendar)
    results.write("timeline", timeline, keep=(first, since))

    snapshots = {day: _snapshot(warehouse, plant, day, studies[day]) for day in studies}
    with warehouse.transaction():
        for day, tables in snapshots.items():
            store_snapshot(warehouse, day, tables)
        note_staging(warehouse, plant, as_of, inputs)
    oldest = min(since, *studies)
    for name, frame in snapshots_since(warehouse, oldest):
        results.write_window(name, frame, oldest, as_of)

    quality = data_quality(warehouse, plant, as_of, snapshots[as_of], findings)
    results.write("data_quality", quality)
    for name, frame in kpi_tables.other_tables(warehouse, plant, as_of):
        results.write(name, frame)


def stage_runs(warehouse: Warehouse, refresh: Refresh, record: dict[str, Any]) -> None:
    """Completes the staged results."""
    with writing_results(refresh.staging) as results:
        results.write("runs", runs_table(warehouse, record))
    note_staged(warehouse, refresh.staging)


def _snapshot(
    warehouse: Warehouse, plant: Plant, as_of: date, studies: list[LineStudy]
) -> dict[str, pl.DataFrame]:
    tables = {
        table.name: pl.concat(
            [empty(table), *(each.tables[table.name] for each in studies)], how="diagonal_relaxed"
        )
        for table in lines.TABLES
    }
    tables |= kpi_tables.window_tables(warehouse, plant, as_of, tables["station_parameters"])
    tables["drifts"] = _drifts(warehouse, plant, as_of)
    return {table.name: tables[table.name].with_columns(as_of=as_of) for table in WINDOW_TABLES}


def _drifts(warehouse: Warehouse, plant: Plant, as_of: date) -> pl.DataFrame:
    logs = machine_logs(warehouse, window_start(plant, as_of), as_of)
    return drifts_table(logs, dict(warehouse.rows("select station, line from kpi_stations")))


def _plant_table(refresh: Refresh, as_of: date) -> pl.DataFrame:
    settings = refresh.plant.plant
    row = {
        **settings.model_dump(),
        "plant": settings.name,
        "window_start": window_start(refresh.plant, as_of),
        "as_of": as_of,
        "run_id": refresh.run_id,
        "refreshed_at": refresh.now,
    }
    return pl.DataFrame([row], schema=empty(CATALOG["plant"]).schema)
