"""Names and codes. A column has few distinct values, so only those are worked on."""

import re
from collections.abc import Callable, Mapping

import polars as pl

from ....schemas.kinds import GROUP_MARK
from ....schemas.sources import ANY_OTHER, code_key

_PADDING = " \t\r\n\x00\u00a0\u200b\u3000"
# What databases and spreadsheets write for an empty value.
_NOTHING = ["", "null", "none", "n/a", "#n/a", "nan", "nat", "\\n", "-", "--", "\u2013", "\u2014"]
# What a spreadsheet shows where a formula has failed, in any of its languages.
CELL_ERROR = r"#(?:[A-Z/]+0?[!?]|N/A)"


def distinct(column: pl.Series) -> tuple[pl.Series, pl.Series]:
    """A column's distinct values as text, and the position of each row's value among them."""
    texts = column.cast(pl.String)
    values = texts.unique().drop_nulls()
    return values, texts.cast(pl.Enum(values)).to_physical()


def by_value(column: pl.Series, convert: Callable[[pl.Series], pl.Series]) -> pl.Series:
    values, positions = distinct(column)
    return convert(values).gather(positions)


def is_blank(cell: pl.Expr) -> pl.Expr:
    return (
        cell.cast(pl.String)
        .str.strip_chars(_PADDING)
        .str.to_lowercase()
        .is_in(_NOTHING)
        .fill_null(True)
    )


def is_empty(column: pl.Series) -> pl.Series:
    return by_value(
        column, lambda values: values.to_frame().select(is_blank(pl.first()))[:, 0]
    ).fill_null(True)


_TIDY_TEXT = pl.when(~is_blank(pl.first()), ~pl.first().str.contains(f"^{CELL_ERROR}$")).then(
    pl.first()
    .str.strip_chars(_PADDING)
    .str.normalize("NFC")
    .str.replace_all("\u00a0", " ", literal=True)
    # ="007" is how an export keeps a spreadsheet from dropping the zeros.
    .str.replace(r'^="(.*)"$|^(-?[0-9]+)\.0+$', "${1}${2}")
)
_TIDY_NAME = _TIDY_TEXT.cast(pl.Categorical)


def names(column: pl.Series) -> pl.Series:
    """Trimmed, and the same whether a name such as 2 was stored as a number or as text."""
    return by_value(column, lambda values: values.to_frame().select(_TIDY_NAME).to_series())


def serials(column: pl.Series) -> pl.Series:
    """As `names`, for a column in which most values differ, and without regard to case."""
    return column.cast(pl.String).to_frame().select(_TIDY_TEXT.str.to_uppercase()).to_series()


def ids(parts: list[pl.Series]) -> pl.Series:
    """One text from the columns that identify a row. It is empty if any of them is."""
    tidy = [part.cast(pl.String).to_frame().select(_TIDY_TEXT).to_series() for part in parts]
    return pl.select(pl.concat_str(map(pl.lit, tidy), separator=GROUP_MARK)).to_series()


def grouped(parts: list[pl.Series]) -> pl.Series:
    """A reason from its group and its details, any of which may be empty."""
    group, *details = (
        names(part).cast(pl.String).str.replace_all(GROUP_MARK, " ") for part in parts
    )
    detail = pl.concat_str(map(pl.lit, details), separator=" / ", ignore_nulls=True)
    whole = pl.concat_str(pl.lit(group) + GROUP_MARK, detail, ignore_nulls=True)
    return pl.select(pl.when(whole != "").then(whole).cast(pl.Categorical)).to_series()


def decoded(column: pl.Series, codes: Mapping[str, str], dtype: pl.DataType) -> pl.Series:
    """The meaning of each cell in `codes`, which is keyed by `code_key`; NULL if it has none."""

    def meaning(value: str) -> str | None:
        key = code_key(value.strip(_PADDING))
        unpadded = re.sub(r"^0+(?=\d+$)", "", key)
        other = None if key in _NOTHING or re.fullmatch(CELL_ERROR, value) else codes.get(ANY_OTHER)
        return codes.get(key) or codes.get(unpadded) or other

    return by_value(
        column.cast(pl.String).fill_null(""),
        lambda values: pl.Series([meaning(value) for value in values], dtype=dtype),
    )
