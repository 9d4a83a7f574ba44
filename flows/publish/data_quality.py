"""`data_quality`: what is odd about the data. The checks are in `findings`, by subject."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from datetime import date

import polars as pl

from ...schemas.catalog.checks import empty
from ...schemas.catalog.ledger import DATA_QUALITY
from ...schemas.findings import Finding
from ...schemas.kinds import TOTALS
from ...schemas.plant import Plant
from ...transforms.reading.date_outliers import FAR
from ..warehouse.record.sources import stored_sources
from ..warehouse.store import Warehouse
from .findings.breaks import of_breaks
from .findings.calendars import of_calendars
from .findings.evidence import Evidence
from .findings.ledger import of_ledger
from .findings.names import of_names
from .findings.plans import of_plans
from .findings.rates import of_rates
from .findings.rival_logs import of_rival_logs
from .findings.speed import of_speed
from .findings.units import of_units
from .findings.unlogged_time import of_unlogged_time

_GRAVEST_FIRST = pl.Enum(["error", "warning", "info"])


def data_quality(
    warehouse: Warehouse,
    plant: Plant,
    as_of: date,
    snapshot: Mapping[str, pl.DataFrame],
    others: Iterable[Finding],
) -> pl.DataFrame:
    """The context and the day tables must be defined."""
    evidence = Evidence.of(warehouse, plant, as_of, snapshot["station_summary"])
    # Totals with a written priority of 0 are known to be other stops than those logged.
    are_apart = any(s.log is TOTALS and s.has_priority and not s.priority for s in plant.sources)
    found = [
        *others,
        *evidence.findings("files", far=FAR),
        *evidence.findings("machines"),
        *evidence.findings("overlaps"),
        *evidence.findings("totals", are_apart=are_apart),
        *evidence.findings("stations"),
        *of_names(evidence),
        *of_ledger(evidence),
        *of_units(evidence),
        *of_calendars(evidence),
        *of_breaks(evidence),
        *of_rival_logs(evidence),
    ]
    sources = stored_sources(warehouse)
    rows = [
        (key, s.path, s.gaps, bool(s.max_silence_minutes))
        for key, s in sources.items()
        if s.gaps != "no_data"
    ]
    if rows:
        filled = pl.DataFrame(rows, ["source_id", "path", "gaps", "has_silence"], orient="row")
        found += evidence.findings("gaps", filled=filled)
    found += of_plans(warehouse, plant)
    # These come last, since they leave alone what another finding explains.
    found += list(of_unlogged_time(evidence, found))
    found += list(of_rates(evidence, found))
    found += list(of_speed(evidence, found))
    schema = empty(DATA_QUALITY).drop("finding").schema
    return (
        pl.DataFrame([asdict(finding) for finding in found], schema=schema)
        .unique()
        .sort(pl.col("severity").cast(_GRAVEST_FIRST), "topic", "subject", "message")
        .with_row_index("finding", offset=1)
    )
