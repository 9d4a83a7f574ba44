"""Rows with one id are one row. The newest stands, and the others wait in a table beside it.

So whatever reads a kind's rows sees each id once, and a night moves only the ids that it brought.
"""

from collections.abc import Sequence

from ...schemas.kinds import Kind
from ..warehouse.record.sources import kinds_with_ids, stored_sources
from ..warehouse.record.touched import among
from ..warehouse.store import Warehouse
from .spans import end_column, recount

# File names are compared with their numbers as numbers: 9 comes before 10.
_NAME_ORDER = r"""
    regexp_replace(regexp_replace(file, '\d+', repeat('0', 20) || '\0', 'g'),
        '0*(\d{20})', '\1', 'g')
"""

# A dated export that comes late is older than those with a later name and later rows.
_RANK_NEW_LOADS = rf"""
    with named as (
        select *, regexp_replace(file, '\d+', '0', 'g') as series, {_NAME_ORDER} as name_order
        from loads where list_contains($sources, source_id) and rows_read is not null
    )
    update loads set ranked_run = ranks.run_id
    from (
        select this.load_id, least(this.run_id, min(other.run_id)) as run_id
        from named this left join named other
            on (other.source_id, other.series) = (this.source_id, this.series)
            and other.run_id < this.run_id and other.name_order > this.name_order
            and other.last_instant > this.last_instant
        where this.ranked_run is null group by this.load_id, this.run_id
    ) as ranks
    where loads.load_id = ranks.load_id
"""

_RECENCY = f"""
    create or replace temp table recency as
    select load_id, source_id, row_number() over (order by
        if(list_contains($by_reach::integer[], source_id), file_reach, 0),
        ranked_run, {_NAME_ORDER}, file, load_id) as recency
    from (select *, max(last_instant) over (partition by source_id, file) as file_reach from loads)
"""

_MISPLACED = """
    create or replace temp table misplaced as
    with wanted as (select id from unsettled_ids where kind = $kind),
    versions as (
        select true as stands, load_id, id, position, subject_id, start, {end} as "end"
        from {table} semi join wanted using (id)
        union all
        select false, load_id, id, position, subject_id, start, {end}
        from superseded_{table} semi join wanted using (id)
    )
    from versions join recency using (load_id)
    qualify stands <> (
        row_number() over (partition by source_id, id order by recency desc, position desc) = 1)
"""


def expect_ids(warehouse: Warehouse, kind: Kind) -> None:
    table = kind.rows_table
    warehouse.run(f"create table if not exists superseded_{table} as from {table} limit 0")


def unsettle(warehouse: Warehouse, load_ids: Sequence[int]) -> None:
    """Readies loads for a change: all their rows stand again, until `settle` is called."""
    for kind in kinds_with_ids(warehouse):
        table, these = kind.rows_table, among(load_ids)
        if warehouse.value(f"insert into {table} from superseded_{table} where {these}"):
            warehouse.run(f"delete from superseded_{table} where {these}")
            recount(warehouse, kind, load_ids)
        warehouse.run(
            f"insert into unsettled_ids select $kind, id from {table} "
            f"where {these} and id is not null",
            kind=kind.name,
        )


def settle(warehouse: Warehouse) -> None:
    """Leaves the newest row of each unsettled id standing."""
    if not warehouse.value("select count(*) from unsettled_ids"):
        return
    sources = {key: source for key, source in stored_sources(warehouse).items() if source.has_ids}
    if sources:
        warehouse.run(_RANK_NEW_LOADS, sources=list(sources))
    warehouse.run(_RECENCY, by_reach=[key for key, s in sources.items() if s.newest_file_wins])
    for kind in kinds_with_ids(warehouse):
        table, superseded = kind.rows_table, f"superseded_{kind.rows_table}"
        warehouse.run(_MISPLACED.format(table=table, end=end_column(kind)), kind=kind.name)
        load_ids = [key for (key,) in warehouse.rows("select distinct load_id from misplaced")]
        if not load_ids:
            continue
        for origin, target, which in (
            (table, superseded, "stands"),
            (superseded, table, "not stands"),
        ):
            moved = (
                f"{origin} where {among(load_ids)} and (load_id, position) in "
                f"(select (load_id, position) from misplaced where {which})"
            )
            warehouse.run(f"insert into {target} from {moved} order by subject_id")
            warehouse.run(f"delete from {moved}")
        warehouse.run(
            'insert into touched select $kind, subject_id, min(start), max(greatest(start, "end")) '
            "from misplaced group by subject_id",
            kind=kind.name,
        )
        recount(warehouse, kind, load_ids)
    warehouse.run("delete from unsettled_ids")
