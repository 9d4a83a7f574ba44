"""A query's result as a table, which is then read like that of any file."""

from collections.abc import Iterator, Sequence
from functools import partial

import polars as pl

from ....schemas.section import name_key
from ....schemas.sources import Source
from ..formats.table import (
    CHUNK_ROWS,
    DAY_ZERO_1900,
    FLAW,
    HEAD_ROWS,
    SURPLUS,
    Chunk,
    Table,
    as_text,
    joined,
)
from .inputs import TEXT, Input
from .job import LINE_NUMBER


def result_table(rows: pl.DataFrame, inputs: list[Input], source: Source) -> Table:
    tables = [table for each in inputs for table in each.tables]
    numbers = _line_numbers(rows)
    # With several sheets, a number does not say whose line it is.
    lines = inputs[0].lines if len(tables) == 1 else None
    if numbers is not None:
        rows = rows.drop(numbers.name)
    names = rows.columns
    cells = _dates_as_such(rows, source).rename({name: str(at) for at, name in enumerate(names)})
    places = pl.DataFrame({LINE_NUMBER: pl.int_range(1, rows.height + 1, eager=True)})
    if numbers is not None:
        places = pl.DataFrame({LINE_NUMBER: numbers.cast(pl.Int64).fill_null(0)})
    body = places.hstack(cells)
    if numbers is not None and lines is not None:
        # The order of the file settles the repeated hour in autumn, and a join may have lost it.
        body = body.join(lines.drop(FLAW), on=LINE_NUMBER, how="left", maintain_order="left")
        body = body.sort(LINE_NUMBER, maintain_order=True)
    flawed = [each.lines.drop_nulls(FLAW) for each in inputs]
    body = pl.concat([body, *(each for each in flawed if each.height)], how="diagonal")

    def locate(part: pl.DataFrame, at: pl.Series) -> tuple[pl.Series, pl.Series]:
        found = part[at]
        texts = joined(found.select(cells.columns))
        return found[LINE_NUMBER], found[TEXT].fill_null(texts) if TEXT in found else texts

    def chunks(wanted: Sequence[int]) -> Iterator[Chunk]:
        columns = [*map(str, wanted), *(name for name in (FLAW, SURPLUS) if name in body)]
        for part in body.iter_slices(CHUNK_ROWS):
            yield Chunk(part.select(columns), partial(locate, part))

    marks = {table.decimal for table in tables}
    return Table(
        form=f"the query's result, from {'; '.join(t.form for t in tables) or 'no table'}",
        names=names,
        sample=as_text(cells.head(HEAD_ROWS)).rows(),
        chunks=chunks,
        decimal=marks.pop() if len(marks) == 1 else None,
        assumptions=[text for table in tables for text in table.assumptions],
        day_zero=tables[0].day_zero if tables else DAY_ZERO_1900,
        row_label="row of the query's result" if numbers is None else None,
        warnings=list(_warnings(rows, inputs, numbers is not None)),
    )


def _line_numbers(rows: pl.DataFrame) -> pl.Series | None:
    found = (c for c in rows if name_key(c.name) == LINE_NUMBER and c.dtype.is_integer())
    return next(found, None)


def _dates_as_such(rows: pl.DataFrame, source: Source) -> pl.DataFrame:
    """`strptime` gives a day as its midnight, which may lie in the production day before."""
    stamps = [column for column in rows if column.dtype == pl.Datetime]
    if len(stamps) != 1 or source.cumulative or source.time_marks == "end":
        return rows
    (only,) = stamps
    if only.dtype == pl.Datetime("us") and (only.dt.truncate("1d") == only).all():
        return rows.with_columns(only.dt.date().cast(pl.String))
    return rows


def _warnings(rows: pl.DataFrame, inputs: list[Input], has_lines: bool) -> Iterator[str]:
    if rows.is_empty() and (read := sum(each.rows.height for each in inputs)):
        yield f"The query gives no row from the {read:,} that it reads. Check its where and joins."
    for each in () if has_lines else inputs:
        wide = each.lines.filter(pl.col(SURPLUS).str.contains(r"\S"))[LINE_NUMBER]
        if len(wide):
            yield (
                f"Line {wide[0]} has more cells than the header, so the query may read them under "
                f"the wrong headings. Such lines: {len(wide):,}. Put quotes around values that "
                'contain the separator, or name all columns with header = ["...", "..."].'
            )
