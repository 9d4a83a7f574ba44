"""Times as they are written, before any zone is applied.

A frame of stamps has a row for each cell:

- `wall`: microseconds from 1970 on the writer's clock, or from midnight if there is no date;
  NULL if the cell is no time
- `offset`: microseconds by which that clock is ahead of UTC; NULL if the cell does not say
- `has_date`, `has_clock`
- `clock`, only where date and time of day have a column each: the latter, which may pass 24:00
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from itertools import product
from zoneinfo import ZoneInfo

import polars as pl

from ...instants import DAY, HOUR, SECOND
from ..formats.table import DAY_ZERO_1900
from .conventions import DateBallot, Premises
from .dates import Readings, read_date
from .texts import by_value, distinct

_SCHEMA = pl.Schema(
    {"wall": pl.Int64, "offset": pl.Int64, "has_date": pl.Boolean, "has_clock": pl.Boolean}
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T])\d\d:\d\d(?:(:\d\d)(\.\d{1,6})?)?(Z|[+-]\d\d:?\d\d)?")
_UP_TO_THE_HOUR = re.compile(r"(?:(.*?)(?:[\s,_T-]|(?<=日))+)?([0-9]{1,2})")
_FROM_THE_MINUTE = (
    r"^(?<minute>[0-5][0-9])(?::(?<second>[0-5][0-9]|60)(?:[.,:](?<fraction>[0-9]+))?)?"
    r"\s*(?:(?<half>[AP])\.? ?M\.?|UHR)?\s*(?<zone>[A-Z+-].*)?$"
)
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])(0?\d|1[0-4]):?([0-5]\d)?(?: ?\[.*\]| \(.*\)| UTC)?")
# Times of day that are written without colons, and the same with them.
_RESPELLINGS = {
    r"^((?:19|20)\d{6})[T _-]?(\d\d)(\d\d)(\d\d)((?:[.,]\d+)?(?:Z|[+-]\d{4})?)$": "$1 $2:$3:$4$5",
    r"^((?:19|20)\d{6})[T _-]?(\d\d)(\d\d)$": "$1 $2:$3",
    r"^(.{6,}[\sT_-])(\d\d?)[.-](\d\d)[.-](\d\d)(\D|$)": "$1$2:$3:$4$5",
    r"^(.{6,}\s)(\d\d?)\.(\d\d)$": "$1$2:$3",
    r"(^|\s)(\d\d?)h(\d\d)$": "$1$2:$3",
    r"(?i)(^|\s)(\d\d?) ?([AP]M)$": "$1$2:00 $3",
}
# As C and Java write a time: `Sat Mar 14 15:09:00 CET 2026`.
_YEAR_LAST = r"^(\D+ \d\d?) (\d\d?:\d\d(?::\d\d)?(?: [A-Z+-]\S*)?) (\d{4})$"
# A zone that changes its rules may take a new abbreviation, as Vancouver took MST in 2026.
_ABBREVIATION_YEARS = range(2025, 2050)
# A night may be counted on past midnight, as 24:30 or 29:00, until noon.
_LAST_HOUR = 35
_YEAR_1000 = -30_610_224_000 * SECOND


@dataclass(frozen=True)
class StampReader:
    zone: ZoneInfo
    ballot: DateBallot
    premises: Premises = field(default_factory=Premises)
    day_zero: date = DAY_ZERO_1900

    def read(self, columns: Sequence[pl.Series], *, is_clock: bool = False) -> pl.DataFrame:
        """From one column, or from a date, a time of day and perhaps its AM or PM."""
        first, *rest = columns
        if not rest:
            return self._column(first, is_clock=is_clock)
        if len(rest) > 1:
            parts = pl.DataFrame(rest).select(pl.all().cast(pl.String))
            rest = [parts.select(pl.concat_str(pl.all(), separator=" ", ignore_nulls=True))[:, 0]]
        clock = self._column(rest[0], is_clock=True)
        wall, has_date = pl.col("wall"), pl.col("has_date")
        # Databases give a time of day the date 1899-12-30, 1900-01-01 or 1970-01-01.
        is_whole = has_date & (wall >= DAY)
        if clock.select(is_whole.filter(wall.is_not_null()).all()).item():
            return clock
        day = self._column(
            first.dt.replace_time_zone(None) if first.dtype == pl.Datetime else first
        )
        time_of_day = pl.when(has_date).then(wall % DAY).otherwise(wall)
        # A date that has a different time of its own shows that the two do not belong together.
        own_time = pl.lit(day["wall"] % DAY)
        agrees = (own_time == 0) | ((own_time - time_of_day).abs() < 60 * SECOND)
        midnight = pl.when(agrees & day["has_date"]).then(day["wall"] // DAY * DAY)
        is_undated = pl.lit(first.is_null()) & ~is_whole
        return clock.with_columns(
            wall=pl.when(is_whole | is_undated).then(wall).otherwise(midnight + time_of_day),
            has_date=~is_undated,
            clock=pl.when(~is_whole & ~is_undated).then(time_of_day),
        )

    def _column(self, column: pl.Series, *, is_clock: bool = False) -> pl.DataFrame:
        if isinstance(column.dtype, pl.Datetime):
            return _stamps(column.dt.epoch("us"), 0 if column.dtype.time_zone else None)
        if column.dtype == pl.Duration:
            return _stamps(column.dt.total_microseconds(), None).with_columns(has_date=False)
        text = column.cast(pl.String).rechunk()
        stamps = self._iso(text)
        if stamps["wall"].null_count() == text.null_count():
            return stamps
        left = (stamps["wall"].is_null() & text.is_not_null()).arg_true()
        if len(left) == len(text):
            return self._any_spelling(text, is_clock)
        found = self._any_spelling(text.gather(left), is_clock)
        return pl.DataFrame([stamps[name].scatter(left, found[name]) for name in _SCHEMA])

    def _iso(self, text: pl.Series) -> pl.DataFrame:
        """The fast way: the cells that are in the same ISO format as the first few."""
        sample = (_ISO.fullmatch(cell) for cell in text.head(20) if cell)
        if not (found := next(filter(None, sample), None)):
            return _stamps(pl.repeat(None, len(text), dtype=pl.Int64, eager=True), None)
        between, seconds, fraction, zone = found.groups("")
        cell = pl.first()
        if zone:
            cell = pl.when(cell.str.ends_with(zone)).then(cell.str.strip_suffix(zone))
            text, cell = text.to_frame().select(cell).to_series(), pl.first()
        form = f"%Y-%m-%d{between}%H:%M{seconds and ':%S'}"
        whole = cell.str.head(-len(fraction)) if fraction else cell
        parsed = whole.str.to_datetime(
            form, time_unit="us", strict=False, cache=False
        ).to_physical()
        if digits := len(fraction[1:]):
            # A format with a fraction in it takes five times as long.
            part = cell.str.tail(digits).cast(pl.UInt32, strict=False) * 10 ** (6 - digits)
            parsed += pl.when(cell.str.slice(-digits - 1, 1) == ".").then(part)
        wall = text.to_frame().select(parsed).to_series()
        # The format also takes 05-03-26 for the year 5.
        if (is_early := wall < _YEAR_1000).any():
            wall = wall.set(is_early.fill_null(False), None)
        return _stamps(wall, self._offset(zone))

    def _any_spelling(self, text: pl.Series, is_clock: bool) -> pl.DataFrame:
        """Split at the first colon, both halves of a time have few distinct values."""
        text = text.str.strip_chars()
        if text.str.contains(_YEAR_LAST).any():
            text = text.str.replace(_YEAR_LAST, "${1} ${3} ${2}")
        if text.str.starts_with("1 day").any():
            text = by_value(text, _hours_past_midnight)
        if is_clock:
            text = _with_colons(text, self.premises)
        if text.str.contains(":", literal=True).all():
            return self._with_colon(text)
        values, positions = distinct(text)
        stamps = _from_numbers(values, is_clock, self.day_zero)
        left = stamps["wall"].is_null().arg_true()
        spelled = values.gather(left)
        for pattern, replacement in _RESPELLINGS.items():
            respelled = spelled.str.replace(pattern, re.sub(r"\$(\d)", r"${\1}", replacement))
            spelled = spelled.zip_with(spelled.str.contains(":", literal=True), respelled)
        found = self._with_colon(spelled)
        stamps = pl.DataFrame([stamps[name].scatter(left, found[name]) for name in _SCHEMA])
        return stamps.select(pl.all().gather(positions))

    def _with_colon(self, text: pl.Series) -> pl.DataFrame:
        front, back = text.str.splitn(":", 2).struct.unnest()
        has_clock = back.is_not_null()
        # A date alone is read as its midnight.
        fronts, front_at = distinct(front.zip_with(has_clock, front + " 0"))
        backs, back_at = distinct(back.fill_null("00"))
        parts = pl.concat(
            [
                self._days_and_hours(fronts, front_at).select(pl.all().gather(front_at)),
                self._minutes_and_zones(backs).select(pl.all().gather(back_at)),
            ],
            how="horizontal",
        )
        hour, half, past = pl.col("hour"), pl.col("half"), pl.col("past")
        last_hour = pl.when("has_date").then(24).otherwise(_LAST_HOUR)
        hour = (
            pl.when(half.is_null())
            .then(pl.when(hour <= last_hour).then(hour))
            .when(half == "A")
            .then(pl.when(hour <= 12).then(hour % 12))
            .otherwise(pl.when(hour.is_between(1, 23)).then(hour % 12 + 12))
        )
        wall = pl.col("day") * DAY + hour * HOUR + past
        return parts.select(
            wall=pl.when(pl.col("has_date") | has_clock).then(wall),
            offset="offset",
            has_date="has_date",
            has_clock=has_clock,
        )

    def _days_and_hours(self, fronts: pl.Series, positions: pl.Series) -> pl.DataFrame:
        counts = dict(positions.value_counts(name="rows").iter_rows())
        found = [_UP_TO_THE_HOUR.fullmatch(front[:80]) for front in fronts]
        dates = [match[1] if match else None for match in found]
        readings = [read_date(text) if text else Readings(0, 0, 0) for text in dates]
        order_matters = [
            self._vote(dates[at] or "", each, counts[at]) for at, each in enumerate(readings)
        ]
        order = self.ballot.choose() if any(order_matters) else self.ballot.default
        return pl.DataFrame(
            {
                "day": [each.under(order) for each in readings],
                "hour": [int(match[2]) if match else None for match in found],
                "has_date": [bool(text) for text in dates],
            },
            schema={"day": pl.Int64, "hour": pl.Int64, "has_date": pl.Boolean},
        )

    def _vote(self, text: str, readings: Readings, count: int) -> bool:
        day_first, month_first, year_first, outer_numbers = readings
        if outer_numbers:
            self.ballot.short_dates.add(outer_numbers)
        if day_first is not None and month_first is None:
            self.ballot.vote("day_first", text, count)
        elif month_first is not None and day_first is None:
            self.ballot.vote("month_first", text, count)
        elif day_first != month_first:
            self.ballot.add_doubt(text, count)
        return not day_first == month_first == year_first

    def _minutes_and_zones(self, backs: pl.Series) -> pl.DataFrame:
        parts = backs.str.to_uppercase().str.extract_groups(_FROM_THE_MINUTE).struct.unnest()
        offsets = {zone: self._offset(zone) for zone in parts["zone"].drop_nulls().unique()}
        offset = pl.col("zone").replace_strict(offsets, default=None, return_dtype=pl.Int64)
        seconds = pl.col("minute").cast(pl.Int64) * 60 + pl.col("second").cast(pl.Int64).fill_null(
            0
        )
        fraction = pl.col("fraction").str.pad_end(6, "0").str.head(6).cast(pl.Int64).fill_null(0)
        is_known = pl.col("zone").is_null() | offset.is_not_null()
        return parts.select(
            "half", past=pl.when(is_known).then(seconds * SECOND + fraction), offset=offset
        )

    def _offset(self, zone: str) -> int | None:
        if zone in ("Z", "UTC", "GMT"):
            return 0
        if found := _OFFSET.fullmatch(zone):
            return int(f"{found[1]}1") * (int(found[2]) * 60 + int(found[3] or 0)) * 60 * SECOND
        # CST and IST each name several zones, so only the source's own abbreviations are known.
        for year, month in product(_ABBREVIATION_YEARS, (1, 7)):
            season = datetime(year, month, 1, tzinfo=self.zone)
            if season.tzname() == zone:
                return (season.utcoffset() or timedelta()) // timedelta(microseconds=1)
        return None


def _stamps(wall: pl.Series, offset: int | None) -> pl.DataFrame:
    return wall.to_frame("wall").with_columns(
        offset=pl.lit(offset, pl.Int64), has_date=True, has_clock=True
    )


def _hours_past_midnight(texts: pl.Series) -> pl.Series:
    """A spreadsheet's 24:30 comes as a length of time: `1 days 00:30:00`."""
    found = (re.fullmatch(r"1 days?,? (\d\d?)(:.*)", text) or text for text in texts)
    return pl.Series([f if isinstance(f, str) else f"{int(f[1]) + 24}{f[2]}" for f in found])


def _with_colons(clocks: pl.Series, premises: Premises) -> pl.Series:
    """HHMM or HHMMSS. With its zeros dropped, 1430 could be either, so all must be as long."""
    respelled = clocks
    for form, spelled in (("(..)(..)", "${1}:${2}"), ("(..)(..)(..)", "${1}:${2}:${3}")):
        digits = f"^{form.replace('.', '[0-9]')}$"
        are_alike = all(cells.str.contains(digits).all() for cells in (clocks.head(20), clocks))
        if premises.hold(f"column {clocks.name} is all {digits}", are_alike):
            respelled = clocks.str.replace(digits, spelled)
    return respelled


def _from_numbers(text: pl.Series, is_clock: bool, day_zero: date) -> pl.DataFrame:
    """Epoch times and spreadsheet serials. From 1980 on, their sizes tell them apart."""
    # 1.7735E+12 is what a spreadsheet leaves of an epoch time: too little to use.
    plain = text.str.replace(",", ".", literal=True).str.replace(r"\.\d{0,8}[eE]\+?\d+$", "?")
    read = pl.DataFrame(
        {
            "number": plain.cast(pl.Float64, strict=False),
            "whole": plain.cast(pl.Int64, strict=False),
            "decimals": plain.str.splitn(".", 2).struct[1].str.len_bytes().cast(pl.Int64),
        }
    )
    number, whole = pl.col("number"), pl.col("whole")
    epoch = pl.coalesce(
        *(
            pl.when(number.is_between(3e8 * per_second, 5e9 * per_second)).then(
                (number * (SECOND / per_second)).round().cast(pl.Int64, strict=False)
            )
            for per_second in (1, 1000, SECOND)
        ),
        pl.when(number.is_between(3e17, 5e18)).then(whole // 1000),
    )
    days_to_1970 = (date(1970, 1, 1) - day_zero).days
    has_date = (number + (day_zero - DAY_ZERO_1900).days).is_between(29_000, 80_000)
    # Only among fractions of a day is 1.25 six in the morning. Elsewhere it may be 01:25.
    are_fractions = (number.min() < 1) & (number.max() < (_LAST_HOUR + 1) / 24)
    is_time = ((number < 1) | are_fractions) & ((number > 0) | ((number == 0) & is_clock))
    seconds = (number - pl.when(has_date).then(days_to_1970).otherwise(0)) * 86_400
    # 0.333333 of a day is 08:00:00 as nearly as six decimals can say it.
    is_round = (seconds - seconds.round()).abs() <= 86_400 * pl.lit(10.0).pow(-pl.col("decimals"))
    milliseconds = (
        pl.when(is_round).then(seconds.round() * 1000).otherwise((seconds * 1000).round())
    )
    serial = pl.when(has_date | is_time).then(milliseconds.cast(pl.Int64, strict=False) * 1000)
    return read.select(
        wall=pl.coalesce(epoch, serial),
        offset=pl.when(epoch.is_not_null()).then(pl.lit(0, pl.Int64)),
        has_date=~is_time,
        has_clock=~has_date | (number != number.floor()),
    )
