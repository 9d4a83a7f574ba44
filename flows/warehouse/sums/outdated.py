"""newest_file_wins for the logs whose rows are instants: counts, inspections and totals."""

from ..record.sources import stored_sources
from ..store import Warehouse

# A file speaks for each machine that it names, from its first row to its last.
_OUTDATED_SPANS = """
    create or replace temp table outdated_now as
    with ranked as (
        select load_id, source_id, kind, file, bulk_start, last_start,
            (max(last_start) over (partition by source_id, file), run_id, file) as rank
        from loads where list_contains($sources::integer[], source_id) and last_start is not null
    )
    select distinct old.kind, old.load_id, theirs.subject_id,
        greatest(new.bulk_start, theirs.first_start) as first,
        least(new.last_start, theirs.last_start) as last
    from ranked old
    join spans theirs on theirs.load_id = old.load_id and theirs.row_count > 0
    join ranked new on new.source_id = old.source_id and new.file <> old.file
        and new.rank > old.rank
        and new.bulk_start <= theirs.last_start and theirs.first_start <= new.last_start
    semi join spans own on (own.load_id, own.subject_id) = (new.load_id, theirs.subject_id)
"""

_STORE = """
    insert into touched
    select kind, subject_id, min(first), max(last)
    from (
        (from outdated_now except from outdated_spans)
        union all (from outdated_spans except from outdated_now)
    )
    group by all;
    delete from outdated_spans;
    insert into outdated_spans from outdated_now
"""


def update_outdated_spans(warehouse: Warehouse) -> None:
    """Marks as touched where a newer file has begun or ceased to stand for an older one."""
    sources = [
        key
        for key, source in stored_sources(warehouse).items()
        if source.newest_file_wins and not source.log.has_spans
    ]
    if sources or warehouse.value("select count(*) from outdated_spans"):
        warehouse.run(_OUTDATED_SPANS, sources=sources)
        warehouse.run(_STORE)
