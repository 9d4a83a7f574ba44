"""Writing the extracts that differ from the stored ones.

A database's rows are kept in several, so that a night reads and sums only the newest again.
"""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import polars as pl

from .cells import conformed
from .changes import Changes
from .fetching import read_rows, schema_of

EXTRACT_ROWS = 200_000
# Fewer are no extract of their own: a few bad rows would be most of it, and have it refused.
_LEAST_SHARE = 0.1


def extract_name(database: str, number: int) -> str:
    return f"{database} #{number + 1}" if number else database


def write_extracts(
    changes: Changes, stored: Sequence[Path], folder: Path, *, is_single: bool = False
) -> dict[int, Path]:
    """By their numbers. New rows join the last extract until it is full."""
    written: dict[int, Path] = {}

    def write(number: int, rows: pl.DataFrame) -> None:
        written[number] = folder / f"extract-{number}.parquet"
        rows.write_parquet(written[number], compression="lz4", statistics=False)

    def kept(files: Sequence[Path], number: int, dropped: pl.DataFrame) -> pl.DataFrame:
        rows = conformed(read_rows(files[number]), changes.schema)
        gone = dropped.filter(file=number)["row"]
        return rows.filter(~pl.int_range(pl.len(), dtype=pl.UInt32).is_in(gone.implode()))

    touched = set(changes.gone["file"].unique())
    touched |= {n for n, file in enumerate(stored) if set(changes.schema) - set(schema_of(file))}
    last = max(len(stored) - 1, 0)
    for number in sorted(touched - {last}):
        write(number, kept(stored, number, changes.gone))

    waiting = kept(stored, last, changes.gone) if stored else changes.schema.to_frame()
    is_changed = last in touched or not stored
    size = sys.maxsize if is_single else EXTRACT_ROWS
    for rows in _filled(
        kept(changes.batches, n, changes.known) for n in range(len(changes.batches))
    ):
        waiting, is_changed = pl.concat([waiting, rows]), True
        while waiting.height >= size * (1 + _LEAST_SHARE):
            write(last, waiting.head(size))
            waiting, last = waiting.slice(size), last + 1
    if is_changed:
        write(last, waiting)
    return written


def _filled(frames: Iterator[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    return (rows for rows in frames if rows.height)
