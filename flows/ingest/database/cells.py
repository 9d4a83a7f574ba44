"""A driver's Python values as typed columns."""

from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import Any

import polars as pl

from ....schemas.kinds import INSTANT

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_PLAIN: dict[type, pl.DataType] = {
    str: pl.String(),
    bool: pl.Boolean(),
    float: pl.Float64(),
    date: pl.Date(),
    timedelta: pl.Duration("us"),
}
_EXACT_IN_A_FLOAT = 2**53


def frame_of(names: Sequence[str], rows: Sequence[Sequence[Any]]) -> pl.DataFrame:
    columns = zip(*rows, strict=True) if rows else [()] * len(names)
    return pl.DataFrame(dict(zip(names, map(_column, columns), strict=True)))


def _column(values: Sequence[Any]) -> pl.Series:
    types = set(map(type, values)) - {type(None)}
    if not types:
        return pl.Series(values, dtype=pl.Null)
    if str in types and any(v.startswith("0000-00-00") for v in _some_texts(values, types)):
        # MySQL's mark for no date, which its driver leaves as text.
        return _column([None if str(v).startswith("0000-00-00") else v for v in values])
    if len(types) == 1 and (dtype := _PLAIN.get(next(iter(types)))):
        return pl.Series(values, dtype=dtype)
    if types == {datetime}:
        # Three times as fast as polars' own conversion, and it needs no rules of zones.
        has_zone = next(filter(None, values)).tzinfo is not None
        epoch = _EPOCH if has_zone else _EPOCH.replace(tzinfo=None)
        since_epoch = pl.Series([v and (v - epoch) // _MICROSECOND for v in values], dtype=pl.Int64)
        return since_epoch.cast(INSTANT if has_zone else pl.Datetime("us"))
    if types == {int}:
        whole = pl.Series(values, dtype=pl.Int64, strict=False)
        if whole.null_count() == values.count(None):
            return whole
    elif types <= {int, float, Decimal}:
        numbers = pl.Series([v if v is None else float(v) for v in values], dtype=pl.Float64)
        if not (numbers.abs().is_between(_EXACT_IN_A_FLOAT, 1e40)).any():
            return numbers
    return pl.Series([v if v is None else _text(v) for v in values], dtype=pl.String)


def _some_texts(values: Sequence[Any], types: set[type]) -> Iterable[str]:
    return (v for v in (values[:1] if len(types) == 1 else values) if isinstance(v, str))


def _text(value: object) -> str:
    if isinstance(value, bytes | memoryview):
        # One byte is a BIT. Longer ones are keys, such as a GUID or a row version.
        return str(value[0]) if len(value) == 1 else value.hex()
    return str(value)


def common_schema(schemas: Iterable[pl.Schema]) -> pl.Schema:
    """Types that hold them all. One batch may have only NULLs, and SQLite mixes types freely."""
    seen: dict[str, set[pl.DataType]] = {}
    for schema in schemas:
        for name, dtype in schema.items():
            seen.setdefault(name, set()).update({dtype} - {pl.Null()})

    def common(types: set[pl.DataType]) -> pl.DataType:
        if len(types) < 2:
            return next(iter(types), pl.Null())
        return pl.Float64() if all(each.is_numeric() for each in types) else pl.String()

    return pl.Schema({name: common(types) for name, types in seen.items()})


def conformed(rows: pl.DataFrame, schema: pl.Schema) -> pl.DataFrame:
    def column(name: str, dtype: pl.DataType) -> pl.Series:
        if name not in rows:
            return pl.Series(name, dtype=dtype).extend_constant(None, rows.height)
        if rows[name].dtype == pl.Duration and dtype == pl.String:
            return rows[name].dt.to_string("iso")
        return rows[name].cast(dtype)

    return pl.DataFrame([column(*each) for each in schema.items()])
