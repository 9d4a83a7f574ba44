"""Rows that belong to a report's layout and are no data: blanks, rules, headers and totals."""

import polars as pl

from .formats.table import Chunk
from .layout import TOTAL, Layout
from .result import RefusedFile
from .synonyms import heading_key
from .values.texts import CELL_ERROR

_BLANK_OR_COMMENT = r'^[\s\x00,;|"=_+*`{}-]*$|^\s*(#|//)\D*$|^\s*(#|//)\s|^sep=.$'
_LABELLED_TOTAL = rf'(?i)^[\s,;|"*]*([^,;|\t]* )?{TOTAL}\b'


def non_data_among(chunk: Chunk, rows: pl.Series, layout: Layout) -> pl.Series:
    """Those of the positions `rows` that hold no data. A row with a time of its own never is."""
    # In a table of rates, the rate stands in for the time.
    fields = ("time", "due", "start", "end", "cycle_seconds", "rate_per_hour", *layout.fields)
    when = next(layout.fields[field] for field in fields if field in layout.fields)
    times = _as_text(chunk.cells.select(str(when[-1]))[rows]).to_series()
    is_timed = times.str.contains(r"\d\D*\d") & ~times.str.contains(_LABELLED_TOTAL)
    rows = rows.filter(~is_timed.fill_null(False))
    if rows.is_empty():
        return rows
    lines, texts = chunk.locate(rows)
    # Formulas that are filled down below the data show errors.
    is_blank = texts.str.replace_all(CELL_ERROR, "").str.contains(_BLANK_OR_COMMENT)
    cells = _as_text(chunk.cells.select(map(str, layout.used))[rows])
    has_no_time = cells[str(when[-1])].str.contains(rf"(?i)^\W*$|{TOTAL}")
    is_total = texts.str.contains(_LABELLED_TOTAL) & has_no_time.fill_null(True)
    return rows.filter(is_blank | is_total | _are_headers(cells, lines, layout))


def _as_text(cells: pl.DataFrame) -> pl.DataFrame:
    # polars casts no duration to text.
    return cells.with_columns(pl.selectors.duration().dt.to_string()).cast(pl.String)


def _are_headers(cells: pl.DataFrame, lines: pl.Series, layout: Layout) -> pl.Series:
    headings = [heading_key(name) for name in layout.names]
    found = []
    # Only rows that have had a heading in each column so far are looked at in the next.
    may_be = pl.repeat(True, cells.height, eager=True)
    for column in cells:
        text = column.cast(pl.String)
        known = {cell: heading_key(cell) for cell in text.filter(may_be).drop_nulls().unique()}
        keys = text.replace_strict(known, default=None, return_dtype=pl.String)
        may_be &= keys.is_in(headings).fill_null(False)
        found.append(keys)
    is_same, is_header = pl.DataFrame(found).select(
        same=pl.all_horizontal(pl.col(str(at)).eq_missing(headings[at]) for at in layout.used),
        header=pl.all_horizontal(pl.all().is_in(headings).fill_null(False)),
    )
    if len(moved := lines.filter(is_header & ~is_same)):
        raise RefusedFile(
            f"line {moved[0]} repeats the header with its columns in another order. "
            "Save the two tables as separate files."
        )
    return is_same


def names_a_total(owner: pl.Series) -> pl.Series | None:
    """Where the machine or station is called Total, as in a subtotal for each day."""
    totals = owner.unique().drop_nulls().cast(pl.String)
    totals = totals.filter(totals.str.contains(rf"(?i)^{TOTAL}:?$"))
    return owner.is_in(totals.to_list()).fill_null(False) if len(totals) else None
