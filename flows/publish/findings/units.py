"""Counts and inspections that mean something other than what their source says."""

from collections.abc import Iterator

from ....schemas.findings import Finding
from .evidence import Evidence

_COMPARISONS = (
    "multipliers",
    "good_counts",
    "retests",
    "batches",
    "scrap_logs",
    "results",
    "uneven_samples",
)


def of_units(evidence: Evidence) -> Iterator[Finding]:
    if not evidence.warehouse.value("select count(*) from window_logs"):
        return
    marked = [s.path for s in evidence.plant.sources if "time_marks" in s.model_fields_set]
    yield from evidence.findings("dated_counters", marked=marked)
    yield from evidence.findings("line_units")
    counters = evidence.findings("running_totals") + evidence.findings("product_counters")
    yield from counters
    # Readings that were added up make every other comparison meaningless.
    explained = {finding.subject for finding in counters}
    for check in _COMPARISONS:
        yield from (found for found in evidence.findings(check) if found.subject not in explained)
