"""Finds the bad rows, and says what is wrong with them."""

import json
from collections.abc import Sequence

import polars as pl

from ...schemas.findings import Finding
from ...schemas.kinds import INSTANT
from .faults import Fault, written

REJECTED = pl.Schema(
    {"line_number": pl.Int64(), "reason": pl.String(), "row_text": pl.String(), "time": INSTANT}
)
# What is kept beside each rejected row until the file has been judged.
EXPLAINED = pl.Schema(
    {"cause": pl.String, "value": pl.String, "advice": pl.String, "mapping": pl.String}
)

_MOST_CAUSES = 3
_MOST_CODES = 20
_LONGEST_VALUE = 80


def faulty(rows: pl.DataFrame, faults: Sequence[Fault]) -> pl.DataFrame:
    """The bad ones of `rows`: their `position`, and the first of `faults` that each has."""
    is_suspect = rows.select(pl.any_horizontal(fault.suspects for fault in faults)).to_series()
    if not is_suspect.any():
        return pl.DataFrame()
    tests = (
        pl.when(f.suspects if f.confirmed is None else f.suspects & f.confirmed).then(number)
        for number, f in enumerate(faults)
    )
    bad = rows.with_row_index("position").filter(is_suspect)
    bad = bad.with_columns(fault=pl.coalesce(tests)).drop_nulls("fault")
    explained = [
        group.with_columns(
            cause=pl.lit(fault.cause),
            value=_quoted(fault.field),
            advice=pl.lit(fault.advice),
            mapping=pl.lit(fault.mapping, pl.String),
        )
        for group in bad.partition_by("fault")
        for fault in [faults[group["fault"][0]]]
    ]
    return pl.concat(explained).sort("position") if explained else pl.DataFrame()


def _quoted(field: str | None) -> pl.Expr:
    if field is None:
        return pl.lit(None, pl.String)
    return written(field).cast(pl.String).str.strip_chars().str.head(_LONGEST_VALUE)


def reason() -> pl.Expr:
    cause, value = pl.col("cause"), pl.col("value")
    to_map = pl.format("{} '{}': add it to the source's {}", cause, value, pl.col("mapping"))
    return pl.coalesce(to_map, pl.format("{}: '{}'", cause, value), cause)


def commonest_causes(rejected: pl.DataFrame) -> str:
    groups = sorted(rejected.partition_by("cause"), key=lambda group: -group.height)
    return " ".join(_explanation(group) for group in groups[:_MOST_CAUSES])


def unmapped_codes(rejected: pl.DataFrame, name: str) -> list[Finding]:
    return [
        Finding(f"unknown_{group['mapping'][0]}", "warning", name, _explanation(group), len(group))
        for group in rejected.drop_nulls("mapping").partition_by("cause")
    ]


def _explanation(group: pl.DataFrame) -> str:
    first = group.row(0, named=True)
    rows = f"{group.height:,} {'row' if group.height == 1 else 'rows'}"
    if not first["mapping"]:
        advice = f" {first['advice']}." if first["advice"] else ""
        return f"{rows}, from line {first['line_number']}: {first['reason']}.{advice}"
    counts = group["value"].value_counts().sort("count", "value", descending=[True, False])
    shown = counts.head(_MOST_CODES)
    listed = ", ".join(f"'{code}' ({count:,})" for code, count in shown.iter_rows())
    more = f" and {counts.height - shown.height:,} more" if counts.height > shown.height else ""
    entries = ", ".join(
        f'{json.dumps(code, ensure_ascii=False)} = "..."' for code in shown["value"]
    )
    return (
        f"{rows} with an {first['cause']}: {listed}{more}. Say what each means in the source: "
        f"{first['mapping']} = {{ {entries} }}."
    )
