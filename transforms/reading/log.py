"""Reads one file of one source."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from zoneinfo import ZoneInfo

import polars as pl

from ...schemas.findings import Finding
from ...schemas.plant import Plant
from ...schemas.sources import DateOrder, DecimalMark, Source
from ..ahead import one_ahead
from ..zones import zone_named
from .faults import DOUBTS, NIGHT_DATE, Fault
from .file_checks import idle_date_key, odd_clocks, other_zones, refuse_endless_stops, unread_ends
from .formats import open_tables
from .formats.table import Table
from .kinds import READERS
from .layout import Layout, find_layout, fits
from .query import Engine, shaped_tables
from .rejection import REJECTED, commonest_causes, unmapped_codes
from .result import SPARE_VALUES, Reading, RefusedFile
from .row_order import settle_repeated_hour
from .row_sorter import RowSorter
from .shift_column import with_shift_column
from .spare_columns import spare_values
from .values.conventions import DateBallot, DecimalBallot, Premises
from .values.stamps import StampReader
from .values.times import TimeReader


def read_log(
    path: Path,
    source: Source,
    plant: Plant,
    *,
    name: str,
    now: datetime,
    date_order: DateOrder | None = None,
    engine: Engine | None = None,
) -> Reading:
    """Reads the file at `path`, which users know as `name`, or raises `RefusedFile`.

    `date_order` is what the source's other files show, for a file whose own dates do not.
    `engine` runs the source's query, if it has one; a fault in that raises `QueryError`.
    Without one, the file holds the query's result.
    """
    if source.query and engine:
        zone = zone_named(source.timezone or plant.plant.timezone)
        tables = shaped_tables(path, source, zone, engine)
    else:
        tables = open_tables(path, source, partial(fits, source))
    log = _Log(source, plant, now.astimezone(UTC), [(t, _layout(source, t)) for t in tables])
    sorter, dates, decimal = log.read(source.date_order, source.decimal, date_order)
    order, mark = dates.settle(date_order, now.year), decimal.settle()
    if (order and dates.used - {order}) or (mark and decimal.used - {mark}):
        del sorter
        sorter = log.read(order, mark, None)[0]
    if faults := sorter.misfits():
        del sorter
        sorter = replace(log, known_faults=faults).read(order, mark, None)[0]
    rejected = sorter.all_rejected()
    if rejected.height > sorter.loaded:
        raise RefusedFile(
            f"{rejected.height:,} of its {rejected.height + sorter.loaded:,} rows are bad. "
            + commonest_causes(rejected)
        )
    rows, findings = log.finish(sorter, name)
    proven = None if source.date_order else dates.proven(now.year)
    conventions = [f"dates: {order.replace('_', ' ')}"] if order and dates.used else []
    conventions += [f"decimal mark: '{mark}'"] if mark and decimal.used else []
    return Reading(
        rows=source.log.schema.validate(rows),
        rejected=rejected.select(*REJECTED),
        rows_read=sorter.loaded + rejected.height + sorter.filtered,
        rows_loaded=sorter.loaded,
        rows_filtered=sorter.filtered,
        findings=(*unmapped_codes(rejected, name), *findings),
        proven_date_order=proven,
        borrowed_date_order=bool(order and not proven and not source.date_order),
        read_again_at=sorter.read_again_at,
        description=(*log.description(), *conventions),
        spare_values=log.spare_values(order, mark) if sorter.loaded else SPARE_VALUES.to_frame(),
    )


def _layout(source: Source, table: Table) -> Layout:
    try:
        return with_shift_column(source, find_layout(source, table.names))
    except RefusedFile as refusal:
        raise RefusedFile(f"{refusal} (Read as {table.form}.)") from None


@dataclass(frozen=True)
class _Log:
    source: Source
    plant: Plant
    now: datetime
    tables: list[tuple[Table, Layout]]
    known_faults: Sequence[Fault] = ()

    @property
    def zone(self) -> ZoneInfo:
        is_utc = all(layout.says_utc for _, layout in self.tables)
        return zone_named(self.source.timezone or ("UTC" if is_utc else self.plant.plant.timezone))

    def read(
        self, order: DateOrder | None, mark: DecimalMark | None, likely_order: DateOrder | None
    ) -> tuple[RowSorter, DateBallot, DecimalBallot]:
        premises = [Premises() for _ in self.tables]
        read = self._read_once(order, mark, likely_order, premises)
        if any(each.have_misled for each in premises):
            del read
            read = self._read_once(order, mark, likely_order, premises)
        return read

    def _read_once(
        self,
        order: DateOrder | None,
        mark: DecimalMark | None,
        likely_order: DateOrder | None,
        premises: list[Premises],
    ) -> tuple[RowSorter, DateBallot, DecimalBallot]:
        dates = DateBallot(likely_order or "day_first", order)
        decimal = DecimalBallot(".", mark, hints={t.decimal for t, _ in self.tables if t.decimal})
        # A roster may be planned years ahead.
        horizon = self.now if self.source.log.is_log else self.now + timedelta(days=3660)
        sorter = RowSorter(self.source, self.known_faults)
        for (table, layout), own in zip(self.tables, premises, strict=True):
            stamps = StampReader(self.zone, dates, own, table.day_zero)
            times = TimeReader(stamps, self.plant, horizon, self.source)
            reader = READERS[self.source.log](self.source, layout, times, decimal)
            for chunk in one_ahead(table.chunks(layout.used)):
                sorter.add(chunk, reader, table.sheet if len(self.tables) > 1 else table.row_label)
        return sorter, dates, decimal

    def finish(self, sorter: RowSorter, name: str) -> tuple[pl.DataFrame, list[Finding]]:
        rows, layouts = sorter.all_rows(), [layout for _, layout in self.tables]
        warnings = [
            *dict.fromkeys(each for table, _ in self.tables for each in table.assumptions),
            *(
                ("unread_column", t)
                for pair in self.tables
                for t in unread_ends(self.source, *pair)
            ),
            *(("query", text) for table, _ in self.tables for text in table.warnings),
            *(("time_zone", text) for text in other_zones(self.source, layouts, self.zone)),
            *((NIGHT_DATE, text) for text in idle_date_key(self.source, layouts)),
            *(("twelve_hour_clock", text) for text in odd_clocks(self.source, rows, self.zone)),
        ]
        refuse_endless_stops(self.source, rows, layouts)
        findings = [Finding(topic, "warning", name, text) for topic, text in warnings]
        for topic, count in sorted(sorter.doubts.items()):
            message = (
                f"{DOUBTS[topic]} Such rows: {count:,}, from line {sorter.first_doubts[topic]}."
            )
            findings.append(Finding(topic, "warning", name, message, count))
        if sorter.filtered and not sorter.loaded:
            message = "No row has the values that the source's where asks for."
            findings.append(Finding("all_filtered", "warning", name, message, sorter.filtered))
        if sorter.repeated:
            repeated = pl.concat(sorter.repeated)
            rows = settle_repeated_hour(rows, repeated, self.source.log.owner, self.source.log.time)
            message = (
                f"{repeated.height:,} rows have a time in the hour that {self.zone.key} repeats in "
                "autumn. The order of the rows decided which of the two hours is meant; where it "
                "could not, the first was taken."
            )
            findings.append(Finding("repeated_hour", "info", name, message, repeated.height))
        return READERS[self.source.log].settled(rows), findings

    def spare_values(self, order: DateOrder | None, mark: DecimalMark | None) -> pl.DataFrame:
        found = [SPARE_VALUES.to_frame()]
        for table, layout in self.tables:
            dates = DateBallot(order or "day_first", order)
            stamps = StampReader(self.zone, dates, Premises(), table.day_zero)
            times = TimeReader(stamps, self.plant, self.now, self.source)
            reader = READERS[self.source.log](self.source, layout, times, DecimalBallot(".", mark))
            found += spare_values(table, reader)
        return pl.concat(found)

    def description(self) -> Iterator[str]:
        for table, layout in self.tables:
            yield table.form
            origins = [f"{field} from {layout.heading(field)}" for field in layout.fields]
            origins += [f"{field} is '{value}'" for field, value in self.source.constants.items()]
            if layout.machines:
                machines = ", ".join(f"'{layout.names[at]}'" for at in layout.machines[:10])
                origins.append(f"{len(layout.machines)} machines in columns: {machines}")
            yield ", ".join(origins)
        if self.tables:
            yield f"times without an offset are in {self.zone.key}"
