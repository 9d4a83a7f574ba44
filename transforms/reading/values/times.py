"""The instants of a row: its time, or its start and end."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from zoneinfo import ZoneInfo

import polars as pl

from ....schemas.kinds import INSTANT
from ....schemas.plant import Plant
from ....schemas.shifts import WEEKDAYS
from ....schemas.sources import code_key
from ...zones import zone_named
from ..faults import LONG_OVERNIGHT, Fault, empty, unreadable, written
from .stamps import DAY, HOUR, SECOND, StampReader
from .texts import decoded, is_blank
from .zones import to_utc

CLOCK_SKEW = timedelta(hours=1)
FUTURE = "is in the future"

# Databases mark a row that has not ended yet with the last date that they can hold.
_NEVER = 2_900_000 * DAY
_THURSDAY = WEEKDAYS.index("thu")

Cells = dict[str, list[pl.Series]]


@dataclass(frozen=True)
class TimeReader:
    """Gives each field's instant, with `FIELD wall` and `FIELD repeat` as in `to_utc`."""

    stamps: StampReader
    plant: Plant
    now: datetime

    def moment(self, cells: Cells, marks_end: bool) -> tuple[pl.DataFrame, list[Fault]]:
        stamps = self.stamps.read(cells["time"])
        faults = []
        is_day = ~stamps["has_clock"].fill_null(True)
        # Among full times, a date alone is how spreadsheets write midnight.
        has_no_clock = stamps["wall"].filter(~is_day).is_null().all()
        if self.stamps.premises.hold("times are dates alone", has_no_clock) and is_day.any():
            begins = self._shift_starts(stamps["wall"], cells.get("shift"))
            is_unplaced = stamps["wall"].is_not_null() & begins.is_null()
            stamps = stamps.with_columns(pl.col("wall") + begins)
            if "shift" in cells and self.plant.shifts:
                advice = "Use the names of the [[shifts]] in plant.toml"
                has_none = pl.col("has_no_shift")
                faults = [
                    Fault("shift is empty", has_none, is_blank(written("shift"))),
                    Fault("unknown shift", has_none, field="shift", advice=advice),
                ]
            # Shifts are on the plant's clock, whatever the zone of the source's times.
            rows = self._instants("time", stamps, zone_named(self.plant.plant.timezone))
            rows = rows.with_columns(has_no_shift=is_unplaced)
        else:
            rows = self._instants("time", stamps)
            if marks_end:
                rows = rows.with_columns(pl.col("time") - timedelta(microseconds=1))
        return rows, [*faults, empty("time"), *self._faults("time")]

    def span(
        self, cells: Cells, duration: pl.Series | None, shares_date: bool
    ) -> tuple[pl.DataFrame, list[Fault]]:
        """`shares_date` says that the end's date column is the start's."""
        start, end = pl.col("start"), pl.col("end")
        if "start" not in cells:
            rows = self._instants("end", self.stamps.read(cells["end"]))
            rows = rows.with_columns(start=end - pl.lit(duration).cast(pl.Duration("us")))
            return rows, [empty("end"), *self._faults("end"), empty("duration", "start")]
        starts = self.stamps.read(cells["start"])
        rows = self._instants("start", starts)
        faults = [empty("start"), *self._faults("start")]
        if "end" in cells:
            ends = self.stamps.read(cells["end"][shares_date:], is_clock=len(cells["start"]) > 1)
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

    @cached_property
    def _latest(self) -> pl.Expr:
        return pl.lit(self.now + CLOCK_SKEW).cast(INSTANT)

    def _ends(self, ends: pl.DataFrame, starts: pl.DataFrame) -> pl.DataFrame:
        wall = pl.col("wall")
        doubts = []
        if not ends["has_date"].all():
            begins = starts["wall"]
            same_day = wall + begins // DAY * DAY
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

    def _instants(
        self, field: str, stamps: pl.DataFrame, zone: ZoneInfo | None = None
    ) -> pl.DataFrame:
        if not stamps["has_date"].all():
            stamps = stamps.with_columns(wall=pl.when("has_date").then("wall"))
        instant, repeat = to_utc(stamps, zone or self.stamps.zone)
        return pl.DataFrame(
            {
                field: instant.cast(INSTANT),
                f"{field} wall": stamps["wall"],
                f"{field} repeat": repeat,
            }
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

    def _shift_starts(self, midnight: pl.Series, named: list[pl.Series] | None) -> pl.Series:
        """How long after midnight each row's shift begins; without one, the day's first shift."""
        weekday = (midnight // DAY + _THURSDAY) % 7
        if not self.plant.shifts:
            return weekday * 0
        keys = sorted({code_key(shift.name) for shift in self.plant.shifts})
        groups = [list(self.plant.shifts)]
        if named:
            groups = [[s for s in self.plant.shifts if code_key(s.name) == key] for key in keys]
            group = decoded(named[0], {key: key for key in keys}, pl.Enum(keys)).to_physical()
            weekday += group.cast(pl.Int64) * 7
        starts = [
            min(shift.span[0] for shift in [s for s in shifts if day in s.days] or shifts)
            for shifts in groups
            for day in WEEKDAYS
        ]
        return pl.Series(starts).gather(weekday) * 60 * SECOND
