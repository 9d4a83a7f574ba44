"""The earlier rows that a changed file replaces by default: those within its span."""

from ...schemas.kinds import RATES, Kind
from ...transforms.reading.date_outliers import FAR
from .spans import end_column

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
DELETE_REPLACED_REJECTS = f"""
    delete from rejects using loads earlier, loads later
    where rejects.load_id = $earlier and earlier.load_id = $earlier and later.load_id = $later
        and (rejects.start between later.first_end and later.last_instant
            or row_text in (select row_text from rejects where load_id = $later)
            or ({_IS_REWRITTEN}
                and (coalesce(rejects.start <= later.last_instant, true)
                    or later.last_instant >= earlier.last_instant)))
"""


def replaced_rows(kind: Kind) -> str:
    """Selects row_id, subject_id, start and end of the rows of $earlier that $later replaces."""
    table = kind.rows_table
    rule = _REPLACED_RATES if kind is RATES else f"{_REPLACED_ROWS} union {_REPLACED_OUTLIERS}"
    return rule.format(
        same_shift=_IS_OF_A_LATER_SHIFT.format(table=table) if "day" in kind.columns else "true",
        table=table,
        end=f"rows.{end_column(kind)}",
        is_rewritten=_IS_REWRITTEN,
        far=FAR,
    )
