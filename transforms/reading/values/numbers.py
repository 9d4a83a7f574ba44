"""Numbers with decimal points or commas and marks between thousands, and durations."""

import polars as pl

from ....schemas.sources import DecimalMark, DurationUnit
from ..result import RefusedFile
from ..synonyms import UNITS, heading_words
from .conventions import DecimalBallot
from .texts import by_value

_SECONDS: dict[DurationUnit, float] = {
    "milliseconds": 0.001,
    "seconds": 1,
    "minutes": 60,
    "hours": 3600,
}
_LONGEST_SECONDS = 100 * 365 * 86_400
_PIECES = r"(?i)\s*(pcs?|pieces|parts|units?|ea|stk|stück)\.?$"
_WITH_UNITS = (
    r"^(?:(?<days>\d+) ?d(?:ays?)?,? ?)?(?:(?<hours>[\d.,]+) ?(?:h|hrs?|hours?|std) ?)?"
    r"(?:(?<minutes>[\d.,]+) ?(?:m|mins?|minutes?) ?)?"
    r"(?:(?<seconds>[\d.,]+) ?(?:s|secs?|seconds?))?$"
)
_LIKE_A_CLOCK = (
    r"^(?:(?<days>\d+)(?: days?,? |\.))?(?<first>\d+):(?<second>[0-5]\d)"
    r"(?::(?<third>[0-5]\d(?:[.,]\d+)?))?$"
)


def _with_mark(text: pl.Expr, decimal: DecimalMark) -> pl.Expr:
    point, group = (r"\.", r"[, '\u2019]") if decimal == "." else (",", r"[. '\u2019]")
    whole = rf"(\d*|[1-9]\d{{0,2}}({group}\d{{3}})+|[1-9]\d?(,\d\d)+,\d{{3}})"
    is_valid = text.str.contains(rf"^[+-]?{whole}({point}\d*)?([eE][+-]?\d+)?$")
    plain = text.str.replace_all(group, "").str.replace(point, ".")
    return pl.when(is_valid).then(plain.cast(pl.Float64, strict=False))


def numbers(column: pl.Series, ballot: DecimalBallot, *, are_pieces: bool = False) -> pl.Series:
    """NULL where a cell is no finite number."""
    if column.dtype.is_numeric():
        values = column.cast(pl.Float64)
        return values.set(~values.is_finite().fill_null(True), None)
    column = column.cast(pl.String)
    whole = column.cast(pl.Int64, strict=False)
    if whole.null_count() == column.null_count():
        if are_pieces:
            ballot.add_bare(column.name, whole)
        return whole.cast(pl.Float64)
    return by_value(column, lambda values: _marked_numbers(values, ballot, are_pieces))


def _marked_numbers(values: pl.Series, ballot: DecimalBallot, are_pieces: bool) -> pl.Series:
    text = pl.first().str.normalize("NFKC").str.strip_chars().str.replace("\u2212", "-")
    read = values.to_frame().select(text=text.str.replace(_PIECES, "") if are_pieces else text)
    point, comma = pl.col("point"), pl.col("comma")
    read = read.with_columns(
        point=_with_mark(pl.col("text"), "."), comma=_with_mark(pl.col("text"), ",")
    )
    sole: dict[DecimalMark, pl.Expr] = {
        ".": point.is_not_null() & comma.is_null(),
        ",": comma.is_not_null() & point.is_null(),
    }
    for mark, is_sole in sole.items():
        if len(voters := read.filter(is_sole)["text"]):
            ballot.vote(mark, voters[0], len(voters))
    if are_pieces:
        ballot.add_bare(values.name, read.filter(point == comma)["point"])
    if len(doubts := read.filter(point != comma)["text"]):
        ballot.add_doubt(str(doubts.min()), len(doubts))
        if are_pieces:
            ballot.if_grouped[values.name] = "." if "," in doubts[0] else ","
        if ballot.choose() == ",":
            point, comma = comma, point
    number = pl.coalesce(point, comma)
    return read.select(pl.when(number.is_finite()).then(number)).to_series()


def shares(column: pl.Series, heading: str, ballot: DecimalBallot) -> pl.Series:
    """Fractions, or percentages where the cell or its heading has the sign."""
    if column.dtype.is_numeric():
        return numbers(column, ballot) / (100 if "%" in heading else 1)
    text = column.cast(pl.String).str.strip_chars()
    is_percent = text.str.ends_with("%") | ("%" in heading)
    return numbers(text.str.strip_suffix("%"), ballot) / (1 + 99 * is_percent.cast(pl.Float64))


def unit_of(heading: str) -> DurationUnit | None:
    """The one unit that a heading such as `Duration (min)` names."""
    words = ["hours" if word == "hh" else word for word in heading_words(heading)]
    units = {UNITS[word] for word in words if word in UNITS}
    return "minutes" if words[-2:] == ["mm", "ss"] else units.pop() if len(units) == 1 else None


def durations(
    column: pl.Series, heading: str, unit: DurationUnit | None, ballot: DecimalBallot
) -> pl.Series:
    """In microseconds: from numbers, from `1:30:00`, or from `1h 30m` and `PT1H30M`."""
    if column.dtype == pl.Duration:
        return column.dt.total_microseconds()
    seconds = _seconds(column, heading, unit or unit_of(heading), ballot)
    milliseconds = (seconds.clip(-_LONGEST_SECONDS, _LONGEST_SECONDS) * 1000).round()
    return milliseconds.cast(pl.Int64) * 1000


def lengths_in_seconds(column: pl.Series, heading: str, ballot: DecimalBallot) -> pl.Series:
    """Not rounded. Bare numbers are seconds, unless the heading names another unit."""
    if column.dtype == pl.Duration:
        return column.dt.total_microseconds() / 1e6
    return _seconds(column, heading, unit_of(heading) or "seconds", ballot)


def _seconds(
    column: pl.Series, heading: str, unit: DurationUnit | None, ballot: DecimalBallot
) -> pl.Series:
    seconds = numbers(column, ballot)
    if unit:
        seconds *= _SECONDS[unit]
    elif (seconds != 0).any():
        raise _unknown_unit(heading, column.filter(seconds != 0)[0])
    if seconds.null_count() > column.null_count():
        spelled = by_value(column, lambda values: _spelled(values, heading, unit, ballot))
        seconds = seconds.fill_null(spelled)
    return seconds


def _spelled(
    values: pl.Series, heading: str, unit: DurationUnit | None, ballot: DecimalBallot
) -> pl.Series:
    text = values.str.strip_chars().str.to_lowercase()
    text = text.str.replace(r"^p(\d+d)?t", "$1")
    parts = text.str.extract_groups(_WITH_UNITS).struct.unnest()
    clock = text.str.extract_groups(_LIKE_A_CLOCK).struct.unnest()
    short = values.filter(clock["first"].is_not_null() & clock["third"].is_null())
    if len(short) and unit is None:
        raise _unknown_unit(heading, short[0])
    lengths = {"days": 86_400, "hours": 3600, "minutes": 60, "seconds": 1}
    amounts = pl.DataFrame({name: numbers(parts[name], ballot) * n for name, n in lengths.items()})
    is_whole = amounts.select(pl.sum_horizontal(pl.all().is_not_null())).to_series() == (
        parts.select(pl.sum_horizontal(pl.all().is_not_null())).to_series().replace(0, None)
    )
    days, first, second, third = (pl.col(name) for name in clock.columns)
    clock = clock.select(pl.all().str.replace(",", ".").cast(pl.Float64, strict=False))
    # Two parts are hours and minutes, or minutes and seconds.
    step = pl.when(third.is_not_null() | (unit == "hours")).then(60).otherwise(1)
    by_clock = days.fill_null(0) * 86_400 + (first * 60 + second) * step + third.fill_null(0)
    by_units = pl.when(pl.lit(is_whole)).then(pl.lit(amounts.sum_horizontal()))
    return clock.select(pl.coalesce(by_clock, by_units)).to_series()


def _unknown_unit(heading: str, example: object) -> RefusedFile:
    return RefusedFile(
        f"nothing shows the unit of durations such as '{example}' in {heading}. Add "
        'duration_unit = "seconds", "minutes" or "hours" to the source. '
        "For 1:30, name the unit of the 1."
    )
