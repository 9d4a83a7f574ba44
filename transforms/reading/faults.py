"""A way in which a row can be bad."""

from dataclasses import dataclass
from functools import cache

import polars as pl

from .values.texts import is_blank


def written(field: str) -> pl.Expr:
    """A field's cell as the file has it. Among the rows being read it stands beside its value."""
    return pl.col(written_name(field))


def written_name(field: str) -> str:
    return f"written {field}"


@dataclass(frozen=True)
class Fault:
    """`suspects` is cheap and finds the rows worth a closer look; `confirmed` is that look."""

    cause: str
    suspects: pl.Expr
    confirmed: pl.Expr | None = None
    # The field whose cell is quoted after the cause.
    field: str | None = None
    advice: str = ""
    # The key of the source in which the cell could be given a meaning.
    mapping: str | None = None


@cache
def empty(field: str, value: str | None = None) -> Fault:
    return Fault(f"{field} is empty", pl.col(value or field).is_null(), is_blank(written(field)))


@cache
def unreadable(
    field: str, cause: str, value: str | None = None, advice: str = "", mapping: str | None = None
) -> Fault:
    """The cell holds something, and it gave no value."""
    suspects = pl.col(value or field).is_null() & written(field).is_not_null()
    return Fault(cause, suspects, ~is_blank(written(field)), field, advice, mapping)


# Boolean columns that mark valid rows whose reading may not be what was meant, and the warning.
NO_PASSED = "no_passed"
LONG_OVERNIGHT = "long_overnight"
NIGHT_DATE = "night_date"
MERGED_QUANTITY = "merged_quantity"
OTHER_YEAR = "other_year"
DOUBTS = {
    OTHER_YEAR: "Several rows together lie whole years from the rows around them, and count as "
    "written. If their year is a typo, correct it in the file.",
    NIGHT_DATE: "Rows of the night are out of order as dated, and in order if the date is the "
    'shift\'s. They are probably placed a day off. If so, add date_is = "production_day" to the '
    'source; if not, add date_is = "calendar_day".',
    MERGED_QUANTITY: "A quantity in a merged cell was counted once, in its first cell. If it "
    "holds for each of them, unmerge the cell and repeat it.",
    NO_PASSED: "Rows in which passed is empty count as none passed.",
    LONG_OVERNIGHT: "Rows whose end has no date and comes before their start were taken to end the "
    "next day, over 12 hours later. If that column holds a length of time, map it to duration "
    'and add end = "" to the source\'s columns.',
}
