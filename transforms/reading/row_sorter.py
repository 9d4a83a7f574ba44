"""One pass over a file, which sorts its rows into loaded, rejected and filtered out."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

import polars as pl

from ...schemas.kinds import EARLIEST
from ...schemas.sources import Source, code_key
from ..instants import DAY
from . import limits
from .faults import DOUBTS, LONG_OVERNIGHT, MERGED_QUANTITY, Fault
from .formats.table import CHUNK_ROWS, FLAW, Chunk
from .layout import Layout
from .misfits import MISTYPED_YEAR, PLACE, misfits
from .non_data_rows import names_a_total, non_data_among
from .rejection import EXPLAINED, REJECTED, commonest_causes, faulty, reason
from .result import RefusedFile
from .rows import RowReader
from .values.texts import decoded, is_blank
from .values.times import CLOCK_SKEW, FUTURE

# The position in its chunk of the row that a row of values comes from.
_ORIGIN = "origin"
_LONGEST_ROW_TEXT = 2000
_NONE_REJECTED = pl.DataFrame(schema=REJECTED | EXPLAINED)


@dataclass
class RowSorter:
    source: Source
    # What an earlier pass over the whole file has found.
    known_faults: Sequence[Fault] = ()
    rows: list[pl.DataFrame] = field(default_factory=list)
    rejected: list[pl.DataFrame] = field(default_factory=list)
    # Rows with a time in the repeated autumn hour, and their `position` among all of `rows`.
    repeated: list[pl.DataFrame] = field(default_factory=list)
    loaded: int = 0
    filtered: int = 0
    doubts: Counter[str] = field(default_factory=Counter)
    first_doubts: dict[str, int] = field(default_factory=dict)
    read_again_at: datetime | None = None
    _seen: int = 0
    # How many rows each machine has on each day, in so many of the frames in `rows`.
    _days: pl.DataFrame | None = None
    _counted: int = 0
    _marks: list[pl.DataFrame] = field(default_factory=list)

    def misfits(self) -> list[Fault]:
        if not self._marks:
            return []
        return misfits(pl.concat(self._marks), self.source.log)

    def all_rows(self) -> pl.DataFrame:
        return pl.concat(self.rows or [pl.DataFrame(schema=self.source.log.columns)])

    def all_rejected(self) -> pl.DataFrame:
        return pl.concat(self.rejected or [_NONE_REJECTED])

    def add(self, chunk: Chunk, reader: RowReader, sheet: str | None) -> None:
        """`sheet` is named in the text of rejected rows, if the line number alone is not enough."""
        cells = self.kept(self._counted_once(chunk, reader), reader.layout)
        step = max(1, CHUNK_ROWS // len(reader.layout.machines or [0]))
        for part in cells.iter_slices(step):
            if reader.layout.machines:
                part = self._one_row_a_machine(part, reader.layout)
            if part.height:
                self._sort(part, chunk, reader, sheet)
        limits.check_rows(self.loaded)
        if not self.source.log.is_log:
            limits.check(self.loaded, limits.TABLE_ROWS, f"rows of {self.source.kind}")
        elif self.loaded > limits.DAY_ROWS:
            self._check_days()
        if sum(rejected.height for rejected in self.rejected) > limits.REJECTED_ROWS:
            raise RefusedFile(
                f"more than the limit of {limits.REJECTED_ROWS:,} rows are bad. "
                + commonest_causes(self.all_rejected())
            )

    def _check_days(self) -> None:
        kind = self.source.log
        day = (pl.col(kind.time).to_physical() // DAY).cast(pl.Date)
        counts = [rows.group_by(kind.owner, day).len() for rows in self.rows[self._counted :]]
        counts += [] if self._days is None else [self._days]
        self._days = pl.concat(counts).group_by(kind.owner, kind.time).sum()
        self._counted = len(self.rows)
        name, date, most = self._days.top_k(1, by="len").row(0)
        limits.check(most, limits.DAY_ROWS, f"rows of {name} in one day, on {date}")

    def kept(self, chunk: Chunk, layout: Layout) -> pl.DataFrame:
        cells = chunk.cells.with_row_index(_ORIGIN)
        if not layout.filters:
            return cells
        is_kept = pl.all_horizontal(
            decoded(cells[str(at)], dict.fromkeys(map(code_key, kept), "kept"), pl.String())
            .is_not_null()
            .alias(str(at))
            for at, kept in layout.filters.items()
        )
        if FLAW in cells:
            is_kept |= pl.col(FLAW).is_not_null()
        others = cells.filter(~is_kept)[_ORIGIN]
        self.filtered += len(others) - len(non_data_among(chunk, others, layout))
        return cells.filter(is_kept)

    def _counted_once(self, chunk: Chunk, reader: RowReader) -> Chunk:
        """A quantity that is merged over several cells is the sum for all of them."""
        cells = chunk.cells
        for name, nothing in reader.summed_columns().items():
            if len(copies := chunk.copies.get(name, pl.Series())):
                cells = cells.with_columns(cells[name].scatter(copies, nothing))
                self._doubt(MERGED_QUANTITY, copies, chunk)
        return replace(chunk, cells=cells)

    def _doubt(self, topic: str, origins: pl.Series, chunk: Chunk) -> None:
        if len(origins):
            self.doubts[topic] += len(origins)
            if topic not in self.first_doubts:
                self.first_doubts[topic] = chunk.locate(origins.head(1))[0].item()

    def _one_row_a_machine(self, cells: pl.DataFrame, layout: Layout) -> pl.DataFrame:
        """Each filled cell of a machine's column counts as a row."""
        columns = {str(at): layout.names[at] for at in layout.machines}
        value = self.source.log.cell_field or ""
        if len({cells[name].dtype for name in columns}) > 1:
            cells = cells.with_columns(pl.col(*columns).cast(pl.String))
        shared = [name for name in cells.columns if name not in columns]
        rows = cells.unpivot(list(columns), index=shared, variable_name="machine", value_name=value)
        rows = rows.filter(~is_blank(pl.col(value))).sort(_ORIGIN, maintain_order=True)
        return rows.with_columns(pl.col("machine").replace_strict(columns))

    def _sort(
        self, cells: pl.DataFrame, chunk: Chunk, reader: RowReader, sheet: str | None
    ) -> None:
        owner, time = self.source.log.owner, self.source.log.time
        rows, faults = reader.read(cells)
        rows = rows.with_columns(cells[_ORIGIN]).with_row_index(PLACE, self._seen)
        self._seen += rows.height
        if (is_total := names_a_total(rows[owner])) is not None:
            rows = rows.filter(~is_total)
        doubts = {f.cause: f.suspects for f in self.known_faults if f.cause in DOUBTS}
        rows = rows.with_columns(**doubts) if doubts else rows
        bad = faulty(rows, [*(f for f in self.known_faults if f.cause not in doubts), *faults])
        self.loaded += rows.height - bad.height
        if bad.height:
            non_data = non_data_among(chunk, bad[_ORIGIN].unique(), reader.layout)
            self._reject(bad.filter(~pl.col(_ORIGIN).is_in(non_data.implode())), chunk, sheet)
            rows = reader.without(rows, bad)
        for topic in DOUBTS.keys() & rows.columns:
            self._doubt(topic, rows[_ORIGIN].filter(rows[topic]), chunk)
        is_long = pl.col(LONG_OVERNIGHT) if LONG_OVERNIGHT in rows else pl.lit(False)
        if self.source.log.is_log:
            self._marks.append(
                rows.select(
                    PLACE, owner, pl.col("^(start|end|time)$"), is_long.alias(LONG_OVERNIGHT)
                )
            )
        repeats = [name for name in rows.columns if name.endswith(" repeat")]
        if f"{time} repeat" in rows and any(rows[name].count() for name in repeats):
            numbered = rows.with_row_index("position", sum(each.height for each in self.rows))
            self.repeated.append(
                numbered.filter(pl.any_horizontal(pl.col(repeats).is_not_null())).select(
                    "position", owner, pl.col("^(start|end|time)( .*)?$", "^is_measured$")
                )
            )
        if "line_number" in self.source.log.columns:
            rows = rows.with_columns(line_number=chunk.locate(rows[_ORIGIN])[0].cast(pl.Int64))
        self.rows.append(rows.select(*self.source.log.columns))

    def _reject(self, bad: pl.DataFrame, chunk: Chunk, sheet: str | None) -> None:
        if bad.is_empty():
            return
        lines, texts = chunk.locate(bad[_ORIGIN])
        time = pl.col(self.source.log.time)
        is_dated = time.dt.year().is_between(EARLIEST.year, 9998)
        is_future = pl.col("cause").str.ends_with(FUTURE)
        self.rejected.append(
            bad.select(
                *EXPLAINED,
                line_number=lines,
                reason=reason(),
                row_text=(f"{sheet}: " + texts if sheet else texts).str.head(_LONGEST_ROW_TEXT),
                time=pl.when(is_dated & (pl.col("cause") != MISTYPED_YEAR)).then(time),
            ).select(*REJECTED, *EXPLAINED)
        )
        latest = pl.max_horizontal(pl.col("^(start|end|time|from)$"))
        due = bad.select(latest.filter(is_future & (latest.dt.year() < 9999)).min()).item()
        if due:
            self.read_again_at = min(due - CLOCK_SKEW, self.read_again_at or due)
