"""Rows that count twice, or no longer count, for want of a key."""

import json
from collections.abc import Iterator

import polars as pl

from ....schemas.findings import Finding
from ....schemas.kinds import GROUP_MARK
from ....transforms.kpis.statements import statement
from ...warehouse.record.sources import kinds_with_ids, stored_sources
from .evidence import Evidence, warning

_FALSE_READINGS = """
    select name, sum(n), min(first_start), first(first_level order by first_start, first_level)
    from counter_events join subjects using (kind, subject_id)
    where event = 'false' and day between (select min(day) from window_periods) and $as_of
    group by name
"""
_MAY_COUNT_TWICE = """
    select exists (
        select 1 from source_sums join subjects using (kind, subject_id) group by kind, station
        having count(distinct (source_id, is_station)) > 1)
"""


def of_ledger(evidence: Evidence) -> Iterator[Finding]:
    yield from evidence.findings("lost_rows")
    yield from _of_ids(evidence)
    yield from _of_renamed(evidence)
    yield from _of_unit_sources(evidence)
    yield from _of_counters(evidence)


def _of_ids(evidence: Evidence) -> Iterator[Finding]:
    warehouse = evidence.warehouse
    for kind in kinds_with_ids(warehouse):
        query = statement("findings/reused_ids").format(table=kind.rows_table)
        for source_id, moved, (row_id, one, other) in warehouse.rows(query):
            source = stored_sources(warehouse)[source_id]
            yield warning(
                "reused_ids",
                source.label,
                f"{moved:,} rows no longer count, because a row of another machine or time has the "
                f"same id, such as '{row_id.replace(GROUP_MARK, ', ')}' in "
                f"{' and '.join(dict.fromkeys((one, other)))}. If ids start again for each machine "
                'or file, name the columns that identify a row together: id = ["...", "..."].',
                moved,
            )


def _of_renamed(evidence: Evidence) -> Iterator[Finding]:
    for row in evidence.rows("renamed"):
        old, new, last, first, keeps_old_name = row.values()
        pair = (new, old) if keeps_old_name else (old, new)
        alias = " = ".join(json.dumps(name, ensure_ascii=False) for name in pair)
        yield warning(
            "renamed_machine",
            new,
            f"The rows of {old} end on {evidence.local(last):%Y-%m-%d %H:%M}, and those of {new} "
            f"begin on {evidence.local(first):%Y-%m-%d %H:%M}. They count as two machines. If one "
            f"was renamed, add aliases = {{ {alias} }} to [plant].",
        )


def _of_unit_sources(evidence: Evidence) -> Iterator[Finding]:
    sources = stored_sources(evidence.warehouse)
    if not evidence.warehouse.value(_MAY_COUNT_TWICE):
        return
    # A priority that is written, even 0, says that the user knows of the other source.
    written = {source.label for source in evidence.plant.sources if source.has_priority}
    rows = [(k, s.label, s.priority if s.label in written else None) for k, s in sources.items()]
    schema = pl.Schema({"source_id": pl.Int32(), "label": pl.String(), "priority": pl.Int32()})
    yield from evidence.findings("unit_sources", labelled=pl.DataFrame(rows, schema, orient="row"))


def _of_counters(evidence: Evidence) -> Iterator[Finding]:
    for name, count, start, level in evidence.warehouse.rows(_FALSE_READINGS, as_of=evidence.as_of):
        yield warning(
            "false_readings",
            name,
            f"The counter of {name} leapt and came back, or stepped back a little. {count:,} "
            f"reading(s) add no units, the first {level:,.0f} on "
            f"{evidence.local(start):%Y-%m-%d %H:%M}. Check how the counter is read. If these are "
            "counts for each period, remove cumulative from the source.",
            count,
        )
