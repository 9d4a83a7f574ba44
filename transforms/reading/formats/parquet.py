"""Parquet. Its columns keep their types, and its rows are numbered from 1."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import polars as pl

from .. import limits
from ..result import RefusedFile
from .table import CHUNK_ROWS, HEAD_ROWS, Chunk, Table, as_text, joined


def parquet_table(content: Path | bytes) -> Table:
    # Or polars panics at a column whose zone is an offset such as +05:30.
    os.environ.setdefault("POLARS_IGNORE_TIMEZONE_PARSE_ERROR", "1")
    with _refusing_damage():
        rows = pl.scan_parquet(content, glob=False, hive_partitioning=False)
        rows = rows.with_columns(pl.selectors.datetime(time_zone="*").dt.convert_time_zone("UTC"))
        names = rows.collect_schema().names()
        height = rows.select(pl.len()).collect().item()
        limits.check(len(names), limits.COLUMNS, "columns")
        limits.check(height, limits.ROWS, "rows")
        sample = as_text(rows.head(HEAD_ROWS).collect()).rows()

    def locate(first: int, at: pl.Series) -> tuple[pl.Series, pl.Series]:
        with _refusing_damage():
            texts = joined(rows.slice(first, CHUNK_ROWS).collect()[at])
        return at.cast(pl.Int64) + first + 1, texts

    def chunks(wanted: Sequence[int]) -> Iterator[Chunk]:
        columns = rows.select(pl.nth(at).alias(str(at)) for at in wanted)
        unpacked = 0
        for first in range(0, height, CHUNK_ROWS):
            with _refusing_damage():
                cells = columns.slice(first, CHUNK_ROWS).collect()
                cells = cells.with_columns(map(_plain, cells))
            unpacked += _text_bytes(cells)
            limits.check(unpacked, limits.UNPACKED_BYTES, "bytes when unpacked")
            yield Chunk(cells, partial(locate, first))

    return Table("Parquet", names, sample, chunks, decimal=".")


def _text_bytes(cells: pl.DataFrame) -> int:
    """A long text is stored once for all its rows, but may be copied for each when it is read."""
    lengths = [
        column.str.len_bytes().cast(pl.Int64) for column in cells if column.dtype == pl.String
    ]
    size = sum(int(column.sum()) for column in lengths)
    limits.check(size, limits.IN_MEMORY_BYTES, f"bytes of text in {CHUNK_ROWS:,} rows")
    return size


def _plain(column: pl.Series) -> pl.Series:
    if column.dtype.is_numeric() or column.dtype in (pl.Datetime, pl.Duration):
        return column
    return as_text(column.to_frame()).to_series() if column.dtype.is_nested() else column.cast(str)


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise RefusedFile(
            f"the Parquet file is cut off or damaged ({str(error).splitlines()[0][:120]}). "
            "Wait for its export to finish, or repeat it."
        ) from None
