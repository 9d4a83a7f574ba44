"""The instants of a row: its time, or its start and end."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

import polars as pl

from ....schemas.kinds import INSTANT
from ....schemas.plant import Plant
from ....schemas.sources import Source, shift_code
from ...instants import DAY, HOUR, microseconds
from ...kpis.calendar import usual_start
from ..faults import LONG_OVERNIGHT, NIGHT_DATE, Fault, empty, unreadable
from .production_days import ProductionDays
from .stamps import StampReader
from .texts import by_value, names
from .zones import to_utc

CLOCK_SKEW = timedelta(hours=1)
FUTURE = "is in the future"

# Databases mark a row that has not ended yet with the last date that they can hold.
_NEVER = 2_900_000 * DAY
# Far enough out to be rejected, and near enough to be dates.
_FIRST_DAY, _LAST_DAY = 0, 2_000_000

Cells = dict[str, list[pl.Series]]


@dataclass(frozen=True)
class TimeReader:
    """Gives each field's instant, with `FIELD wall` and `FIELD repeat` as in `to_utc`."""

    stamps: StampReader
    plant: Plant
    now: datetime
    source: Source

    def moment(self, cells: Cells, marks_end: bool) -> tuple[pl.DataFrame, list[Fault]]:
        """Also `day` and `shift`, for rows that have no time of day."""
        stamps = self._read("time", cells, is_end=marks_end)
        is_day = ~stamps["has_clock"].fill_null(True)
        # Among full times, a date alone is how spreadsheets write midnight.
        has_no_clock = stamps["wall"].filter(~is_day).is_null().all()
        if self.stamps.premises.hold("times are dates alone", has_no_clock) and is_day.any():
            rows, faults = self._dated(stamps, cells.get("shift"))
        else:
            rows, faults = self._instants("time", stamps), []
            rows = rows.with_columns(
                pl.col("time") - timedelta(microseconds=marks_end),
                day=pl.lit(None, pl.Date),
                shift=pl.lit(None, pl.Categorical),
            )
        return rows, [*faults, empty("time"), *self._faults("time")]

    def instant(self, field: str, cells: Cells) -> tuple[pl.DataFrame, list[Fault]]:
        """Of a field that may be empty."""
        return self._instants(field, self._read(field, cells)), self._faults(field)

    def span(
        self, cells: Cells, duration: pl.Series | None, shares_date: bool
    ) -> tuple[pl.DataFrame, list[Fault]]:
        """`shares_date` says that the end's date column is the start's."""
        start, end = pl.col("start"), pl.col("end")
        if "start" not in cells:
            rows = self._instants("end", self._read("end", cells, is_end=True))
            rows = rows.with_columns(start=end - pl.lit(duration).cast(pl.Duration("us")))
            return rows, [empty("end"), *self._faults("end"), empty("duration", "start")]
        starts = self._read("start", cells)
        rows = self._instants("start", starts)
        faults = [empty("start"), *self._faults("start")]
        if "end" in cells:
            own = cells | {"end": cells["end"][shares_date:]}
            ends = self._read("end", own, is_end=True, is_clock=len(cells["start"]) > 1)
            rows = rows.hstack(self._ends(ends, starts))
            if rows["end repeat"].null_count() < rows.height:
                is_second = (end < start) & pl.col("end repeat").is_not_null()
                later = end + pl.duration(microseconds=pl.col("end repeat"))
                rows = rows.with_columns(
                    pl.when(is_second).then(later).otherwise(end).alias("end"),
                    pl.when(~is_second).then("end repeat").alias("end repeat"),
                )
            faults += self._faults("end")
        else:
            rows = rows.with_columns(end=pl.lit(None, INSTANT))
        if duration is not None:
            rows = rows.with_columns(
                end=end.fill_null(start + duration.cast(pl.Duration("us"))),
                is_measured=end.is_null(),
            )
            faults.append(Fault(f"end {FUTURE}", end > self._latest))
        return rows, faults

    def _read(
        self, field: str, cells: Cells, *, is_end: bool = False, is_clock: bool = False
    ) -> pl.DataFrame:
        """Stamps with the calendar's date, whichever the log gives."""
        stamps = self.stamps.read(cells[field], is_clock=is_clock)
        if "clock" not in stamps:
            return stamps
        kind, days = self.source.log, ProductionDays(self.plant)
        owners, shifts = (cells[f][0] if f in cells else None for f in (kind.owner, "shift"))
        if self.source.date_is == "production_day":
            move = days.moves(stamps, owners, shifts, is_end)
            return stamps.with_columns(pl.col("wall") + move, pl.col("clock") + move)
        if self.source.date_is is None and kind.is_log and field == kind.time:
            return stamps.with_columns(days.misdated(stamps, owners).alias(NIGHT_DATE))
        return stamps

    @cached_property
    def _latest(self) -> pl.Expr:
        return pl.lit(microseconds(self.now + CLOCK_SKEW), pl.Int64).cast(INSTANT)

    def _dated(
        self, stamps: pl.DataFrame, named: list[pl.Series] | None
    ) -> tuple[pl.DataFrame, list[Fault]]:
        """`time` only puts these rows in order. Each machine's calendar places them when summed."""
        has_roster = self.plant.has_roster
        shift, faults = pl.lit(None, pl.String), []
        if named and (self.plant.shifts or has_roster):
            codes = by_value(
                names(named[0]), lambda texts: pl.Series(map(shift_code, texts), dtype=pl.String)
            )
            shift, known = pl.lit(codes), [shift_code(each.name) for each in self.plant.shifts]
            is_dated = pl.col("time wall").is_not_null()
            advice = "Use the names of the [[shifts]] in plant.toml"
            is_unknown = is_dated & ~pl.col("shift").is_in(known) & (not has_roster)
            faults = [
                Fault("shift is empty", is_dated & pl.col("shift").is_null()),
                Fault("unknown shift", is_unknown, field="shift", advice=advice),
            ]
        days = pl.when("has_date").then(pl.col("wall") // DAY).clip(_FIRST_DAY, _LAST_DAY)
        rows = stamps.with_columns(day=days.cast(pl.Int32).cast(pl.Date), shift=shift)
        shifts = rows.select("day", "shift").unique().drop_nulls("day")
        starts = [usual_start(self.plant, *each) for each in shifts.iter_rows()]
        shifts = shifts.with_columns(time=pl.Series(starts, dtype=pl.Int64).cast(INSTANT))
        rows = rows.join(
            shifts, on=["day", "shift"], how="left", nulls_equal=True, maintain_order="left"
        )
        wall = pl.when("has_date").then("wall").alias("time wall")
        return rows.select("time", wall, "day", pl.col("shift").cast(pl.Categorical)), faults

    def _ends(self, ends: pl.DataFrame, starts: pl.DataFrame) -> pl.DataFrame:
        wall = pl.col("wall")
        doubts = []
        if not ends["has_date"].all():
            begins = starts["wall"]
            same_day = wall + begins // DAY * DAY
            if "clock" in starts:
                # 24:30 counts from the date as written, whichever day the start is on.
                from_written = (begins - starts["clock"]).fill_null(begins // DAY * DAY) + wall
                same_day = pl.when(wall >= DAY).then(from_written).otherwise(same_day)
            # Less than an hour before the start is a slip, or the clock going back: not tomorrow.
            dated = pl.when(same_day <= begins - HOUR).then(same_day + DAY).otherwise(same_day)
            is_dated = pl.col("has_date")
            is_long = ~is_dated & (dated != same_day) & (dated - begins > 12 * HOUR)
            doubts = ends.select(is_long.alias(LONG_OVERNIGHT)).get_columns()
            ends = ends.with_columns(
                wall=pl.when(is_dated).then(wall).otherwise(dated),
                offset=pl.col("offset").fill_null(pl.when(~is_dated).then(starts["offset"])),
                has_date=True,
            )
        rows = self._instants("end", ends).hstack(doubts)
        if (ends["wall"] >= _NEVER).any():
            rows = rows.with_columns(end=pl.when(pl.col("end wall") < _NEVER).then("end"))
        return rows

    def _instants(self, field: str, stamps: pl.DataFrame) -> pl.DataFrame:
        if not stamps["has_date"].all():
            stamps = stamps.with_columns(wall=pl.when("has_date").then("wall"))
        instant, repeat = to_utc(stamps, self.stamps.zone)
        return pl.DataFrame(
            {
                field: instant.cast(INSTANT),
                f"{field} wall": stamps["wall"],
                f"{field} repeat": repeat,
            }
            | ({NIGHT_DATE: stamps[NIGHT_DATE]} if NIGHT_DATE in stamps else {})
        )

    def _faults(self, field: str) -> list[Fault]:
        return [
            unreadable(
                field,
                f"{field} is not a date and time",
                f"{field} wall",
                f'If they are in two columns, name both: {field} = ["Date", "Time"]',
            ),
            Fault(
                f"{field} is skipped by the change to summer time in {self.stamps.zone.key}",
                pl.col(field).is_null() & (pl.col(f"{field} wall") < _NEVER),
                field=field,
                advice="If the logger's clock does not change, set the source's timezone",
            ),
            Fault(
                f"{field} {FUTURE}",
                pl.col(field) > self._latest,
                field=field,
                advice="Check the logger's clock, and the source's timezone and date_order",
            ),
        ]
