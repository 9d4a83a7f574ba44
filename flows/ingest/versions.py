"""How a changed file replaces its earlier rows: only within the time span that it now covers."""

from collections.abc import Sequence

import polars as pl

from ...schemas.kinds import KINDS, RATES, Kind
from ...transforms.reading.date_outliers import FAR
from ..warehouse.store import Warehouse
from ..warehouse.touched import among, touch


def count_spans(rows: pl.DataFrame, *more_keys: str, **more: pl.Expr) -> pl.DataFrame:
    return rows.group_by("load_id", "subject_id", *more_keys).agg(
        row_count=pl.len(),
        first_start=pl.col("start").min(),
        last_start=pl.col("start").max(),
        newest=pl.max_horizontal(pl.col("start").max(), pl.col("end").max()),
        has_open=pl.col("end").null_count() > 0,
        **more,
    )


def delete_loads(warehouse: Warehouse, load_ids: Sequence[int]) -> None:
    if not load_ids:
        return
    touch(warehouse, load_ids)
    row_tables = [kind.rows_table for kind in KINDS.values()]
    for table in (*row_tables, "spans", "rejects", "load_findings", "spare_values", "loads"):
        warehouse.run(f"delete from {table} where {among(load_ids)}")


def replace_earlier_versions(warehouse: Warehouse, changed: Sequence[int]) -> None:
    """Applies each version of a file to the earlier ones, wherever one of the two is `changed`."""
    pairs = warehouse.rows(
        f"""
        select earlier.load_id, later.load_id, later.kind
        from loads earlier join loads later using (source_id, file)
        where earlier.load_id < later.load_id
            and (earlier.{among(changed)} or later.{among(changed)})
            and (earlier.first_start is null or later.kind = '{RATES.name}' or (
                later.first_start <= earlier.last_instant
                and earlier.first_start <= later.last_instant))
        order by all
        """
    )
    for earlier, later, kind in pairs:
        _replace(warehouse, KINDS[kind], earlier, later)
    for load_id in sorted({earlier for earlier, _, _ in pairs}):
        if warehouse.value(_IS_SPENT, id=load_id):
            delete_loads(warehouse, [load_id])


# The later version begins where the earlier did: its first row to end had begun when the
# earlier's first ended, and is not merely a long one that reaches into new time.
_IS_REWRITTEN = """(
    later.first_end_start <= earlier.first_end
    and least(later.first_end, later.last_start) <= earlier.last_start
)"""

# An export that has moved on may open with one machine's long row from the day before, without
# holding the other machines' rows of that day. So a row that ended before any new row did goes
# only if the new version reaches back to it on its own machine, or still begins where the old did.
# The same holds at the other end. Outliers do not reach back: one mistyped date in a nightly export
# would wipe out all nights since.
_REPLACED_ROWS = """
    select rows.rowid as row_id, rows.subject_id, rows.start, coalesce({end}, rows.start) as "end"
    from {table} rows
    join loads earlier on earlier.load_id = $earlier
    join loads later on later.load_id = $later
    left join spans own on own.load_id = $later and own.subject_id = rows.subject_id
    where rows.load_id = $earlier
        and rows.start between later.first_start and later.last_instant
        and (rows.start >= own.first_read
            or coalesce({end}, rows.start) >= later.first_end
            or {is_rewritten}
            or (later.first_start = earlier.first_start and later.last_start <= earlier.last_start
                and later.first_start < later.bulk_start))
        and (rows.start < own.newest_read
            or rows.start <= later.last_start
            or later.last_instant >= earlier.last_instant)
        and {same_shift}
"""

# The shifts that only a roster names share their day's `start`. An export of the late shift must
# not replace the early one.
_IS_OF_A_LATER_SHIFT = """(
    rows.shift_id = 0 or rows.start not in (later.first_start, later.last_start)
    or (rows.start, rows.shift_id) in (select (start, shift_id) from {table} where load_id = $later)
)"""

# A table of rates is replaced whole, but for a rate of which the new version has only a successor.
# The same rate under a later date is a corrected date, unless another rate came between the two.
_REPLACED_RATES = """
    select rows.rowid as row_id, subject_id, start, start as "end"
    from rates_rows rows
    left join (
        select subject_id, product_id, min(start) as successor_start,
            arg_min(cycle_seconds, start) as successor
        from rates_rows where load_id = $later group by all
    ) using (subject_id, product_id)
    where load_id = $earlier
        and not coalesce(successor_start > start and (successor <> cycle_seconds or exists (
            from rates_rows other join loads using (load_id)
            where (source_id, file) = (select (source_id, file) from loads where load_id = $later)
                and (other.subject_id, other.product_id) = (rows.subject_id, rows.product_id)
                and other.start > rows.start and other.start < successor_start
        )), false)
"""

# A row goes if it comes again as an outlier. One with a mistyped year lies outside the span of the
# file that mends it, and goes all the same.
_REPLACED_OUTLIERS = """
    select rows.rowid, rows.subject_id, rows.start, coalesce({end}, rows.start)
    from {table} rows
    join loads earlier on earlier.load_id = $earlier
    join loads later on later.load_id = $later
    where rows.load_id = $earlier and rows.start < later.bulk_start
        and ((rows.subject_id, rows.start) in (
                select (subject_id, start) from {table} again
                where load_id = $later and again.start < later.bulk_start)
            or (rows.start < earlier.bulk_start - {far} and {is_rewritten}
                and later.last_instant >= earlier.bulk_start
                and later.rows_read >= earlier.rows_read))
"""

# A rejected row with no readable time is taken to be mended if the file was rewritten from its
# beginning, and is listed once if it is still there.
_REPLACED_REJECTS = f"""
    delete from rejects using loads earlier, loads later
    where rejects.load_id = $earlier and earlier.load_id = $earlier and later.load_id = $later
        and (rejects.start between later.first_end and later.last_instant
            or row_text in (select row_text from rejects where load_id = $later)
            or ({_IS_REWRITTEN}
                and (coalesce(rejects.start <= later.last_instant, true)
                    or later.last_instant >= earlier.last_instant)))
"""

# Nothing of this version is left, and reading the older ones again would not need it. A version
# whose rows were all filtered out stays: another filter may want them.
_IS_SPENT = """
    select (rows_loaded > 0 or rows_filtered = 0)
        and not exists (from spans where load_id = $id and row_count > 0)
        and not exists (from rejects where load_id = $id)
        and not exists (
            from loads older
            where (older.source_id, older.file) = (this.source_id, this.file)
                and older.load_id < $id
                and older.first_start <= this.last_instant
                and this.first_start <= older.last_instant)
    from loads this where load_id = $id
"""


def _replace(warehouse: Warehouse, kind: Kind, earlier: int, later: int) -> None:
    table = kind.rows_table
    end = '"end"' if kind.has_spans else "start"
    rule = _REPLACED_RATES if kind is RATES else f"{_REPLACED_ROWS} union all {_REPLACED_OUTLIERS}"
    replaced = rule.format(
        same_shift=_IS_OF_A_LATER_SHIFT.format(table=table) if "day" in kind.columns else "true",
        table=table,
        end=f"rows.{end}",
        is_rewritten=_IS_REWRITTEN,
        far=FAR,
    )
    warehouse.run(
        f"create or replace temp table replaced as {replaced}", earlier=earlier, later=later
    )
    warehouse.run(
        'insert into touched select $kind, subject_id, min(start), max("end") '
        "from replaced group by subject_id",
        kind=kind.name,
    )
    warehouse.run(
        f"delete from {table} where load_id = {earlier} and rowid in (select row_id from replaced)"
    )
    warehouse.run(_REPLACED_REJECTS, earlier=earlier, later=later)
    left = warehouse.frame(
        f'select load_id, subject_id, start, {end} as "end" from {table} where load_id = {earlier}'
    )
    warehouse.run(f"update spans set row_count = 0 where load_id = {earlier}")
    warehouse.run(
        """
        update spans set row_count = kept.row_count, first_start = kept.first_start,
            last_start = kept.last_start, newest = kept.newest, has_open = kept.has_open
        from kept where (spans.load_id, spans.subject_id) = (kept.load_id, kept.subject_id)
        """,
        kept=count_spans(left),
    )
