"""What a database's rows are compared by, taken from their cells before any is checked."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from ....schemas.section import name_key, suggestion
from ....schemas.sources import Source
from ....transforms.reading import RefusedFile
from ....transforms.reading.layout import Layout, find_layout
from ....transforms.reading.values.conventions import DateBallot
from ....transforms.reading.values.stamps import StampReader
from ....transforms.reading.values.texts import ids
from ....transforms.zones import zone_named


@dataclass(frozen=True)
class Marks:
    source: Source
    names: Sequence[str]

    @cached_property
    def _layout(self) -> Layout:
        return find_layout(self.source, self.names)

    def columns(self, field: str) -> list[str]:
        return [self.names[at] for at in self._layout.fields.get(field, ())]

    @property
    def time_columns(self) -> list[str]:
        return self.columns(self.source.log.time) or self.columns("end")

    @cached_property
    def since(self) -> str | None:
        if not (wanted := self.source.since):
            return None
        if found := [name for name in self.names if name_key(name) == name_key(wanted)]:
            return found[0]
        raise RefusedFile(
            f"since names '{wanted}', which the query does not give. "
            f"{suggestion(wanted, self.names)}"
        )

    def times(self, rows: pl.DataFrame, names: Sequence[str] = ()) -> pl.Series:
        """Microseconds on the rows' own clock, which is near enough to tell old from new."""
        if not (names := names or self.time_columns) or rows.is_empty():
            return pl.repeat(None, rows.height, dtype=pl.Int64, eager=True)
        stamps = StampReader(zone_named("UTC"), DateBallot("day_first", self.source.date_order))
        return stamps.read([rows[name] for name in names])["wall"].cast(pl.Int64)

    def owners(self, rows: pl.DataFrame) -> pl.Series:
        return _hashes(rows, self.columns(self.source.log.owner))

    def contents(self, rows: pl.DataFrame) -> pl.Series:
        return _hashes(rows, self.names)

    def ids(self, rows: pl.DataFrame) -> pl.Series:
        if not (names := self.columns("id")):
            return pl.repeat(None, rows.height, dtype=pl.UInt64, eager=True)
        parts = [rows[name] for name in names]
        texts = parts[0] if len(parts) == 1 and parts[0].dtype.is_integer() else ids(parts)
        return texts.hash().set(texts.is_null(), None)


def _hashes(rows: pl.DataFrame, names: Sequence[str]) -> pl.Series:
    if names := [name for name in names if rows[name].dtype != pl.Null]:
        return rows.select(names).hash_rows()
    return pl.repeat(0, rows.height, dtype=pl.UInt64, eager=True)
