"""Time that has its state only because the logs say nothing of it."""

from collections.abc import Iterator, Sequence

import polars as pl

from ....schemas.findings import Finding
from ....schemas.kinds import STATES
from ....transforms.phrases import some
from ...warehouse.record.sources import stored_sources
from .evidence import Evidence, warning


def of_unlogged_time(evidence: Evidence, earlier: Sequence[Finding]) -> Iterator[Finding]:
    if not evidence.plant.plant.dropout_seconds:
        yield from evidence.findings("dropouts")
    if not evidence.warehouse.value("select count(*) from reaches"):
        return
    logs = pl.DataFrame(
        {"source_id": key, "path": s.path, "gaps": s.gaps}
        | {"has_from": bool(s.logged_from), "has_until": bool(s.logged_until)}
        for key, s in stored_sources(evidence.warehouse).items()
        if s.log is STATES and not s.explains_stops
    )
    if logs.is_empty():
        return
    yield from evidence.findings("rejected_stops", logs=logs)
    filled = logs.filter(pl.col("gaps") != "no_data")
    if filled.height:
        yield from _late_machines(evidence.frame("late_machines", filled=filled))
        yield from _early_ends(evidence, evidence.frame("early_ends", filled=filled))
        yield from evidence.findings("outside_logged_span", filled=filled)
    told = {each.subject for each in earlier if each.topic == "silent_machine"}
    has_empty_days = any(each.topic == "empty_days" for each in earlier)
    silent = evidence.findings("silent_days", has_empty_days=has_empty_days)
    yield from (each for each in silent if each.subject not in told)


def _late_machines(found: pl.DataFrame) -> Iterator[Finding]:
    for path, gaps, begins, machines, first_days, days in found.rows():
        late = some(f"{name} on {day}" for name, day in zip(machines, first_days, strict=True))
        message = (
            f"{path} begins on {begins}, but some machines have their first row later: {late}. "
            f"Up to {days} working day(s) before that count in none of their figures. If they "
            f"were {gaps} then, add logged_from = {begins} to the source."
        )
        yield warning("logged_span", path, message, days)


def _early_ends(evidence: Evidence, found: pl.DataFrame) -> Iterator[Finding]:
    for path, gaps, newest, minutes in found.rows():
        message = (
            f"{path} ends at {evidence.local(newest):%Y-%m-%d %H:%M}, as if it was exported then, "
            f"and the {minutes:,.0f} working minutes left of that day count as {gaps}. To leave "
            'them out, add logged_until = "last_row" to the source.'
        )
        yield warning("logged_span", path, message, minutes)
