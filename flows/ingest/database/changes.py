"""Fetching from a database, and comparing its rows with the stored extracts."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import polars as pl

from ....schemas.kinds import RATES
from ....transforms.reading import RefusedFile
from . import purges
from .cells import common_schema, conformed
from .fetching import Fetcher, read_rows, schema_of
from .lookback import bounds, is_beyond, lookback_start, newest_of
from .marks import Marks

_PLACE = ("file", "row")
# Equal rows are told apart by their number among themselves.
_SAME_ROW = ("content", "copy")
_COPY = pl.int_range(pl.len(), dtype=pl.UInt32).over("content")


def _no_rows() -> pl.DataFrame:
    return pl.DataFrame(schema=dict.fromkeys(_PLACE, pl.UInt32))


@dataclass(frozen=True)
class Changes:
    """Rows are given by the number of their `file`, and their `row` in it."""

    schema: pl.Schema
    batches: list[Path]
    # Of the batches, the rows that are not to be stored.
    known: pl.DataFrame = field(default_factory=_no_rows)
    # Of the stored extracts.
    gone: pl.DataFrame = field(default_factory=_no_rows)


def find_changes(
    fetcher: Fetcher, stored: Sequence[Path], now: datetime, *, is_whole: bool
) -> Changes:
    """With `is_whole`, all rows are fetched whatever `since` says."""
    if stored and fetcher.source.since and not is_whole:
        schema = common_schema(map(schema_of, stored))
        marks, found = Marks(fetcher.source, schema.names()), {}
        # The source may name a column that the server has only now.
        with suppress(RefusedFile):
            found = bounds(marks, lambda: _frames(stored, schema), now)
        if found:
            recent = _Comparison(fetcher, stored, fetcher.after(found), now, found)
            if changes := recent.changes():
                return changes
    changes = _Comparison(fetcher, stored, fetcher.everything(), now, {}).changes()
    assert changes
    return changes


def _frames(files: Sequence[Path], schema: pl.Schema) -> Iterator[pl.DataFrame]:
    return (conformed(read_rows(file), schema) for file in files)


class _Comparison:
    def __init__(
        self,
        fetcher: Fetcher,
        stored: Sequence[Path],
        batches: list[Path],
        now: datetime,
        found: dict[str, object],
    ) -> None:
        self.fetcher, self.source, self.now = fetcher, fetcher.source, now
        self.stored, self.batches, self.bounds = stored, batches, found
        self.stored_schema = common_schema(map(schema_of, stored))
        self.schema = common_schema([*map(schema_of, batches), self.stored_schema])
        self.marks = Marks(self.source, schema_of(batches[0]).names())

    def changes(self) -> Changes | None:
        """None, if only all of the server's rows can tell."""
        is_versioned = bool(self.marks.since) and self.source.has_ids
        if not self.stored and not is_versioned:
            return Changes(self.schema, self.batches)
        if self.bounds and not self._has_same_columns():
            return None
        fetched = pl.concat(self._indexes(self.batches))
        outdated = _outdated(fetched) if is_versioned else fetched.clear()
        if not self.stored:
            return Changes(self.schema, self.batches, outdated.select(_PLACE))
        self._check_old_columns()
        fetched = fetched.join(outdated, on=_PLACE, how="anti").with_columns(copy=_COPY)
        old, last_unasked = self._stored_rows(fetched)
        new = fetched.join(old, on=_SAME_ROW, how="anti")
        missing = old.join(fetched, on=_SAME_ROW, how="anti")
        is_replaced = pl.col("id").is_in(fetched["id"].drop_nulls().implode()).fill_null(False)
        replaced, missing = missing.filter(is_replaced), missing.filter(~is_replaced, "is_asked")
        known = fetched.join(new, on=_PLACE, how="anti")
        if self.bounds and (known.is_empty() or self._may_be_edits(new, last_unasked)):
            # With no known row, the table may have been emptied and its numbers begun anew.
            return None
        held = pl.concat([known.with_columns(is_new=False), new.with_columns(is_new=True)])
        gone = [replaced, self._deleted(missing, held, newest_of(old["time"], self.now))]
        return Changes(
            self.schema,
            self.batches,
            pl.concat(rows.select(_PLACE) for rows in (known, outdated)),
            pl.concat(rows.select(_PLACE) for rows in gone),
        )

    def _has_same_columns(self) -> bool:
        return all(self.stored_schema.get(name) is not None for name in self.marks.names) and all(
            self.schema[name] == self.stored_schema[name] for name in self.bounds
        )

    def _check_old_columns(self) -> None:
        needed = [*self.marks.columns(self.source.log.owner), *self.marks.time_columns]
        if lacking := [name for name in needed if name not in self.stored_schema]:
            raise RefusedFile(
                f"its stored rows have no column '{lacking[0]}', so they cannot be compared. Keep "
                f"the old name in the query, with AS. Or `plantkpi forget` "
                f"'{self.fetcher.database.name}', which also loses what the server has purged."
            )

    def _indexes(self, files: Sequence[Path]) -> Iterator[pl.DataFrame]:
        marks = self.marks
        for number, rows in enumerate(_frames(files, self.schema)):
            index = {"id": marks.ids(rows)}
            if self.stored:
                index |= {
                    "content": marks.contents(rows),
                    "is_asked": is_beyond(rows, self.bounds),
                    "owner": marks.owners(rows),
                    "time": marks.times(rows),
                }
            since = pl.lit(rows[marks.since]) if marks.since else pl.lit(None)
            yield (
                pl.DataFrame(index)
                .with_row_index("row")
                .with_columns(file=pl.lit(number, pl.UInt32), since=since)
            )

    def _stored_rows(self, fetched: pl.DataFrame) -> tuple[pl.DataFrame, int | None]:
        """Those that the fetch bears on, and the last time of those that it did not ask for."""
        bears = pl.col("is_asked")
        for key in ("content", "id") if self.bounds else ():
            bears |= pl.col(key).is_in(fetched[key].drop_nulls().implode())
        parts, lasts = [], []
        for index in self._indexes(self.stored):
            parts.append(index.filter(bears))
            lasts.append(index.filter(~pl.col("is_asked")).select(pl.max("time")))
        last = pl.concat(lasts).max().item()
        return pl.concat(parts).with_columns(copy=_COPY), last

    def _may_be_edits(self, new: pl.DataFrame, last_unasked: int | None) -> bool:
        """Without an id, an old row that is edited can be known only by its absence."""
        if self.source.has_ids or self.marks.time_columns == [self.marks.since]:
            return False
        is_old = (pl.col("time") <= pl.lit(last_unasked, pl.Int64)).fill_null(True)
        return not new.filter(is_old).is_empty()

    def _deleted(
        self, missing: pl.DataFrame, held: pl.DataFrame, newest: int | None
    ) -> pl.DataFrame:
        kind = self.source.log
        rule = self.source.changed_file or kind.changed_file
        if rule == "adds" or missing.is_empty():
            return missing.clear()
        if rule == "replaces_all" or kind is RATES:
            if held.is_empty() and not self.source.may_be_empty:
                raise RefusedFile(
                    "its query gave rows, and now gives none. Its stored rows stay. If they are "
                    "meant to go, add may_be_empty = true to the source."
                )
            return missing
        is_recent = pl.col("time") >= pl.lit(lookback_start(self.marks, newest), pl.Int64)
        times = [held["time"]]
        if self.bounds:
            since, bound = next(iter(self.bounds.items()))
            is_recent |= pl.lit(missing["since"] > bound)
            for name in dict.fromkeys([*self.marks.time_columns[:1], since]):
                (first,) = _frames(self.fetcher.first_by(name), self.schema)
                times.append(self.marks.times(first))
        oldest = pl.concat(times).min()
        missing = missing.with_columns(is_recent=is_recent.fill_null(False))
        return purges.deleted(missing, held, oldest if isinstance(oldest, int) else None)


def _outdated(fetched: pl.DataFrame) -> pl.DataFrame:
    """Of rows with one id, those before the last `since`."""
    twice = fetched.filter(pl.col("id").is_not_null(), pl.col("id").is_duplicated())
    if twice.is_empty() or twice["since"].dtype == pl.Null:
        return twice.clear()
    return twice.filter(pl.col("since") < pl.col("since").max().over("id"))
