"""From a chunk's cells to the values of a log, with the faults that its rows may have."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import polars as pl

from ...schemas.kinds import TIME_FIELDS
from ...schemas.sources import Source
from .faults import Fault, empty, unreadable, written, written_name
from .formats.table import FLAW, SURPLUS
from .layout import Layout
from .values.conventions import DecimalBallot
from .values.numbers import lengths_in_seconds, numbers
from .values.texts import grouped, ids, is_empty, names
from .values.times import Cells, TimeReader

_QUANTITIES = ("passed", "failed", "total", "reworked", "count")
_NUMBERS = (
    *(*_QUANTITIES, "duration", "stops", "speed_share"),
    *("multiplier", "cycle_seconds", "rate_per_hour", "quantity"),
)

Read = tuple[pl.DataFrame, list[Fault]]


@dataclass(frozen=True)
class RowReader(ABC):
    """What all kinds of log share. Each has a reader of its own in `kinds`."""

    source: Source
    layout: Layout
    times: TimeReader
    decimal: DecimalBallot

    def read(self, chunk: pl.DataFrame) -> Read:
        """The log's columns, and those that the faults refer to. Faults come in order of weight.

        With `machine_columns`, the chunk already has a column named for each of the two fields.
        """
        cells: Cells = {
            field: [chunk[str(at)] for at in positions]
            for field, positions in self.layout.fields.items()
        }
        cells |= {field: [chunk[field]] for field in self.source.log.fields if field in chunk}
        for field, value in self.source.constants.items():
            cells[field] = [pl.repeat(value, chunk.height, eager=True)]
        rows, faults = self._values(cells)
        kind = self.source.log
        if "id" in kind.columns:
            rows = rows.with_columns(id=self._id(cells))
        labels = [name for name, dtype in kind.columns.items() if dtype == pl.Categorical]
        rows = rows.with_columns(
            **{name: self._label(name, cells) for name in labels if name not in rows},
        ).with_columns(
            *(self._written(field, parts) for field, parts in cells.items()),
            *(chunk[name] for name in (FLAW, SURPLUS) if name in chunk),
        )
        rules = [Fault(cause, ~rule) for cause, rule in self.source.log.rules.items()]
        nameless = [] if kind.owner in kind.optional else [empty(kind.owner)]
        if kind.owner in cells:
            nameless.append(unreadable(kind.owner, f"{kind.owner} is not a name"))
        return rows, [*self._misshapen(chunk), *nameless, *faults, *rules]

    def summed_columns(self) -> dict[str, str | None]:
        """The columns whose values add up, and what such a cell holds for nothing."""
        if self.source.cumulative or self.source.log.has_spans:
            return {}
        fields = self.layout.fields
        pieces = [at for field in (*_QUANTITIES, "stops") for at in fields.get(field, ())]
        lengths: dict[str, str | None] = dict.fromkeys(map(str, fields.get("duration", ())))
        return lengths | dict.fromkeys(map(str, [*pieces, *self.layout.machines]), "0")

    def without(self, rows: pl.DataFrame, bad: pl.DataFrame) -> pl.DataFrame:
        """The rows that are stored, given the `bad` ones among them."""
        is_good = pl.repeat(True, rows.height, eager=True).scatter(bad["position"], False)
        return rows.filter(is_good)

    @staticmethod
    def settled(rows: pl.DataFrame) -> pl.DataFrame:
        """A whole file's rows, after what only their order can settle."""
        return rows

    @abstractmethod
    def _values(self, cells: Cells) -> Read:
        """The kind's columns apart from the owner."""

    def _label(self, field: str, cells: Cells) -> pl.Series | pl.Expr:
        if field not in cells:
            return pl.lit(None, pl.Categorical)
        return names(cells[field][0]) if len(cells[field]) == 1 else grouped(cells[field])

    def _id(self, cells: Cells) -> pl.Series | pl.Expr:
        if "id" not in cells:
            return pl.lit(None, pl.String)
        # With a column for each machine, one line of the file is several rows.
        return ids(cells["id"] + (cells["machine"] if self.layout.machines else []))

    def _cycle_seconds(self, cells: Cells) -> tuple[pl.Series | pl.Expr, list[Fault]]:
        """In seconds, unless the cell or its heading has another unit."""
        if "cycle_seconds" not in cells:
            return pl.lit(None, pl.Float64), []
        is_column = "cycle_seconds" in self.layout.fields
        heading = self.layout.heading("cycle_seconds") if is_column else ""
        seconds = lengths_in_seconds(cells["cycle_seconds"][0], heading, self.decimal)
        return seconds, [unreadable("cycle_seconds", "cycle_seconds is not a length of time")]

    def _written(self, field: str, parts: list[pl.Series]) -> pl.Series:
        # An end without a time of day is no end, though its date column be filled.
        shown = parts[-1].dt.to_string() if parts[-1].dtype == pl.Duration else parts[-1]
        if len(parts) > 1 and field in TIME_FIELDS:
            clock = shown.cast(pl.String) if len(parts) == 2 else parts[1].cast(pl.String)
            date = parts[0].cast(pl.String).fill_null("") + " "
            shown = (date + clock).set(is_empty(clock), None)
        return shown.alias(written_name(field))

    def _misshapen(self, chunk: pl.DataFrame) -> list[Fault]:
        faults = [
            Fault(flaw, pl.col(FLAW) == flaw)
            for flaw in (chunk[FLAW].drop_nulls().unique() if FLAW in chunk else ())
        ]
        numeric = [at for field in _NUMBERS for at in self.layout.fields.get(field, ())]
        numeric += self.layout.machines
        if SURPLUS in chunk and numeric:
            # A separator inside a number moves the rest along and still leaves valid numbers.
            ends_in_number = max(numeric) == len(self.layout.names) - 1
            faults.append(
                Fault(
                    "the row has more cells than the header",
                    pl.col(SURPLUS).is_not_null(),
                    pl.col(SURPLUS).str.contains(r"^\s*\d" if ends_in_number else r"\S"),
                    advice="Put quotes around values that contain the separator",
                )
            )
        return faults

    def _quantities(self, cells: Cells) -> Read:
        """The time, and each quantity as `logged FIELD`."""
        rows, faults = self.times.moment(cells, self.source.time_marks == "end")
        cycle, cycle_faults = self._cycle_seconds(cells)
        rows, faults = rows.with_columns(cycle_seconds=cycle), faults + cycle_faults
        logged = [field for field in _QUANTITIES if field in cells]
        rows = rows.with_columns(
            numbers(cells[field][0], self.decimal, are_pieces=True).alias(f"logged {field}")
            for field in logged
        )
        faults += [
            unreadable(field, f"{field} is not a number", f"logged {field}") for field in logged
        ]
        faults += [
            Fault(
                f"{field} is not a number",
                pl.col(f"logged {field}").is_null(),
                _is_unknown(field),
                field,
            )
            for field in logged
            if field != "reworked"
        ]
        if "count" in cells:
            rows = rows.with_columns(count="logged count")
            faults.append(empty("count"))
        return rows, faults


def _is_unknown(field: str) -> pl.Expr:
    """An empty cell or a dash means none. These say that nobody knows."""
    return written(field).cast(pl.String).str.contains(r"(?i)^\s*(nan|#?n/a)\s*$")
