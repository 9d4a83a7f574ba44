"""The check that every table passes before it is published."""

import sys
from functools import cache
from typing import TYPE_CHECKING

import polars as pl

from .model import SqlType, Table
from .names import DAY

if TYPE_CHECKING:
    from pandera.polars import DataFrameSchema

_DTYPES: dict[SqlType, pl.DataType] = {
    "VARCHAR": pl.String(),
    "BIGINT": pl.Int64(),
    "DOUBLE": pl.Float64(),
    "BOOLEAN": pl.Boolean(),
    "DATE": pl.Date(),
    "TIMESTAMP": pl.Datetime("us"),
    "TIMESTAMPTZ": pl.Datetime("us", "UTC"),
}
_ROUNDING = 1e-9
# Beyond it lie only infinity and NaN.
_LARGEST = sys.float_info.max


def empty(table: Table) -> pl.DataFrame:
    return _empty(table).clone()


def checked(table: Table, frame: pl.DataFrame) -> pl.DataFrame:
    """The frame in the table's types and order. Raises pandera's SchemaError if it is unfit."""
    types = _empty(table).schema
    frame = frame[types.names()]
    if frame.is_empty():
        return empty(table)
    found = frame.schema
    frame = frame.cast({name: dtype for name, dtype in types.items() if found[name] != dtype})
    frame = frame.sort(_order(table))
    # pandera takes ten times as long as its checks do, so it is only asked to word a failure.
    if all(frame.select(rule.all() for rule in _rules(table)).row(0)):
        return frame
    return _schema(table).validate(frame)


@cache
def _empty(table: Table) -> pl.DataFrame:
    return pl.DataFrame(schema={column.name: _DTYPES[column.type] for column in table.columns})


def _order(table: Table) -> list[str]:
    """By day first, so that a new day's rows can be appended."""
    return [column.name for column in dict.fromkeys([*{DAY} & set(table.columns), *table.key])]


@cache
def _rules(table: Table) -> tuple[pl.Expr, ...]:
    # Columns of one range are checked together: the cost lies in the number of checks, not of rows.
    ranges: dict[tuple[float | None, float | None], list[str]] = {}
    for column in table.columns:
        if column.type == "DOUBLE" or column.low is not None or column.high is not None:
            ranges.setdefault((column.low, column.high), []).append(column.name)
    rules = [pl.col(column.name).is_not_null() for column in table.key]
    for (low, high), names in ranges.items():
        least = -_LARGEST if low is None else low - _ROUNDING
        most = _LARGEST if high is None else high + _ROUNDING
        rules.append(pl.col(names).is_between(least, most))
    is_valid = pl.all_horizontal(True, *rules).fill_null(True)
    is_new = pl.any_horizontal(pl.col(key).ne_missing(pl.col(key).shift()) for key in _order(table))
    return is_valid.alias("in_range"), is_new.alias("unique_key")


def _schema(table: Table) -> "DataFrameSchema":
    import pandera.polars as pa

    checks = [
        pa.Check(lambda data, rule=rule: data.lazyframe.select(rule), name=rule.meta.output_name())
        for rule in _rules(table)
    ]
    return pa.DataFrameSchema(checks=checks, name=table.name)
