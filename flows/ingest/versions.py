"""What a changed file does to the rows of its earlier versions."""

from collections.abc import Sequence

from ...schemas.kinds import KINDS, RATES
from ...schemas.sources import Source
from ..warehouse.record.sources import stored_sources
from ..warehouse.record.touched import among, touch
from ..warehouse.store import Warehouse
from .row_ids import unsettle
from .span_rule import DELETE_REPLACED_REJECTS, replaced_rows
from .spans import recount

_VERSIONS = """
    from loads earlier join loads later using (source_id, file)
    where earlier.load_id < later.load_id and (earlier.{changed} or later.{changed})
        and later.rows_read is not null and list_contains($sources::integer[], source_id)
"""

_OVERLAP = f"""(
    earlier.first_start is null or later.kind = '{RATES.name}'
    or (later.first_start <= earlier.last_instant and earlier.first_start <= later.last_instant)
)"""

# A correction brings about as many rows as it replaces, though perhaps at other times or under
# another name. An export of only the new and changed rows brings far fewer.
_NOTE_REPLACEMENT = """
    insert into replacements
    with gone as (select subject_id, count(*) as gone from replaced group by all),
    again as (
        select subject_id, count(*) as again from {table}
        where load_id = $later
            and start <= (select last_instant from loads where load_id = $earlier)
        group by all
    ),
    totals as (
        select sum(gone) as rows_replaced, least(
            sum(gone) - coalesce(sum(again), 0),
            coalesce(sum(gone - coalesce(again, 0)) filter (2 * coalesce(again, 0) <= gone), 0)
        ) as lost
        from gone full join again using (subject_id)
    )
    select $later, $earlier, rows_replaced, if($may_warn and lost >= 2, lost, 0)
    from totals where rows_replaced > 0
"""

# Nothing of this version is left, and reading the older ones again would not need it. A version
# stays if its rows were all filtered out, or lost by mistake: other settings may want them.
_IS_SPENT = """
    select (rows_loaded > 0 or rows_filtered = 0)
        and not exists (from spans where load_id = $id and row_count > 0)
        and not exists (from rejects where load_id = $id)
        and not exists (from replacements where earlier_id = $id and rows_lost > 0)
        and not exists (
            from loads older
            where (older.source_id, older.file) = (this.source_id, this.file)
                and older.load_id < $id
                and older.first_start <= this.last_instant
                and this.first_start <= older.last_instant)
    from loads this where load_id = $id
"""


def delete_loads(warehouse: Warehouse, load_ids: Sequence[int]) -> None:
    if not load_ids:
        return
    touch(warehouse, load_ids)
    unsettle(warehouse, load_ids)
    row_tables = [kind.rows_table for kind in KINDS.values()]
    for table in (*row_tables, "spans", "rejects", "load_findings", "spare_values", "loads"):
        warehouse.run(f"delete from {table} where {among(load_ids)}")


def replace_earlier_versions(warehouse: Warehouse, changed: Sequence[int]) -> None:
    """Applies each version of a file to the earlier ones, wherever one of the two is `changed`."""
    sources = stored_sources(warehouse)
    versions = _VERSIONS.format(changed=among(changed))

    def following(*rules: str | None) -> list[int]:
        return [k for k, s in sources.items() if (s.changed_file or s.log.changed_file) in rules]

    outdated = f"select distinct earlier.load_id {versions} and later.extract_of is not null"
    delete_loads(warehouse, [key for (key,) in warehouse.rows(outdated, sources=list(sources))])
    if adding := following("adds"):
        _list_rejects_once(warehouse, adding)
    if replacing := following("replaces_all"):
        query = f"select earlier.load_id, max(later.load_id) {versions} group by all"
        _replace_all(warehouse, warehouse.rows(query, sources=replacing))
    pairs = warehouse.rows(
        f"select earlier.load_id, later.load_id, source_id {versions} and {_OVERLAP} order by all",
        sources=following("replaces_span", None),
    )
    if pairs:
        unsettle(warehouse, sorted({load_id for *pair, _ in pairs for load_id in pair}))
    for earlier, later, source_id in pairs:
        _replace_span(warehouse, sources[source_id], earlier, later)
    for load_id in sorted({earlier for earlier, _, _ in pairs}):
        if warehouse.value(_IS_SPENT, id=load_id):
            delete_loads(warehouse, [load_id])
    warehouse.run("delete from replacements where load_id not in (select load_id from loads)")


def _list_rejects_once(warehouse: Warehouse, source_ids: list[int]) -> None:
    warehouse.run(
        """
        delete from rejects where rowid in (
            select rejects.rowid from rejects join loads using (load_id)
            where list_contains($sources, source_id)
            qualify load_id < max(load_id) over (partition by source_id, file, row_text))
        """,
        sources=source_ids,
    )


def _replace_all(warehouse: Warehouse, pairs: list[tuple[int, int]]) -> None:
    for earlier, later in pairs:
        warehouse.run(
            "insert into replacements select $later, $earlier, sum(row_count), 0 from spans "
            "where load_id = $earlier",
            earlier=earlier,
            later=later,
        )
    delete_loads(warehouse, [earlier for earlier, _ in pairs])


def _replace_span(warehouse: Warehouse, source: Source, earlier: int, later: int) -> None:
    kind, pair = source.log, {"earlier": earlier, "later": later}
    warehouse.run(DELETE_REPLACED_REJECTS, **pair)
    if not warehouse.value(f"select sum(row_count) from spans where load_id = {earlier}"):
        return
    warehouse.run(f"create or replace temp table replaced as {replaced_rows(kind)}", **pair)
    warehouse.run(
        'insert into touched select $kind, subject_id, min(start), max("end") '
        "from replaced group by subject_id",
        kind=kind.name,
    )
    may_warn = kind.is_log and source.changed_file is None
    warehouse.run(_NOTE_REPLACEMENT.format(table=kind.rows_table), may_warn=may_warn, **pair)
    warehouse.run(
        f"delete from {kind.rows_table} "
        f"where load_id = {earlier} and rowid in (select row_id from replaced)"
    )
    recount(warehouse, kind, [earlier])
