"""The kinds of log, each defined once. Other code asks a `Kind`, and never compares its name."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import polars as pl

from . import states

if TYPE_CHECKING:
    from pandera.polars import DataFrameSchema

KindName = Literal["states", "inspections", "counts"]

# Unset clocks and empty cells turn into 1970, 1900 or the year 1.
EARLIEST = datetime(1980, 1, 1, tzinfo=UTC)
MOST_SPEED_SHARE = 2
# Quantities are summed as scaled integers, which have to hold many of them.
MOST_UNITS = 1e12
INSTANT = pl.Datetime("us", "UTC")
TIME_FIELDS = ("start", "end", "time")


@dataclass(frozen=True, eq=False)
class Kind:
    name: KindName
    # What a column can stand for. The first says whose row it is, the second when.
    fields: tuple[str, ...]
    # A log needs every field of at least one group in each entry.
    needs: tuple[tuple[tuple[str, ...], ...], ...]
    # The keys of [[sources]] that only some kinds take.
    keys: tuple[str, ...]
    # A valid row: its types, what may be empty, and each rule under what is said if it is broken.
    # An empty value breaks no rule.
    columns: Mapping[str, pl.DataType]
    optional: tuple[str, ...]
    rules: Mapping[str, pl.Expr]
    # What a name in the log may stand for, the likelier first.
    subjects: tuple[Literal["machine", "station"], ...]
    # The field that the cells of `machine_columns` hold.
    cell_field: str | None = None
    # The field that holds the plant's codes, the source's key that says what they mean, and
    # the meanings to choose from.
    code_field: str | None = None
    code_key: str | None = None
    code_meanings: tuple[str, ...] = ()

    @property
    def owner(self) -> str:
        return self.fields[0]

    @property
    def time(self) -> str:
        return self.fields[1]

    @property
    def has_spans(self) -> bool:
        """Whether a row is a stretch of time, as against an instant."""
        return "end" in self.fields

    @property
    def rows_table(self) -> str:
        return f"{self.name}_rows"

    @property
    def sums_table(self) -> str:
        """For a kind that is summed by shift, by the statement of the same name."""
        return f"{self.name}_sums"

    def missing(self, present: set[str]) -> list[str]:
        unmet = [need for need in self.needs if not any(map(present.issuperset, need))]
        return [field for need in unmet for field in need[0] if field not in present]

    @cached_property
    def schema(self) -> "DataFrameSchema":
        """The pandera schema of the rows that may be loaded."""
        import pandera.polars as pa

        # One check for all rules: each costs a millisecond on each of a year's files.
        rules = {**self.rules} | {
            f"{name} is empty": pl.col(name).is_not_null()
            for name in self.columns
            if name not in self.optional
        }
        verdicts = [rule.all().alias(name) for name, rule in rules.items()]
        return pa.DataFrameSchema(
            {name: pa.Column(dtype, nullable=True) for name, dtype in self.columns.items()},
            checks=pa.Check(lambda data: data.lazyframe.select(verdicts), name="; ".join(rules)),
            strict=True,
            name=self.name,
        )


def _recent(column: str) -> dict[str, pl.Expr]:
    return {f"{column} is before {EARLIEST.year}": pl.col(column) >= EARLIEST}


def _quantity(column: str) -> dict[str, pl.Expr]:
    return {
        f"{column} is negative": pl.col(column) >= 0,
        f"{column} is too large to be a quantity": pl.col(column) <= MOST_UNITS,
    }


STATES = Kind(
    "states",
    fields=(
        *("machine", "start", "end", "duration"),
        *("state", "reason", "starved_by", "speed_share"),
    ),
    needs=((("machine",),), (("start",), ("end", "duration")), (("state",),)),
    keys=(
        *("states", "vocabulary", "reasons", "duration_unit"),
        *("gaps", "max_silence_minutes", "machine_columns"),
    ),
    columns={
        "machine": pl.Categorical(),
        "start": INSTANT,
        "end": INSTANT,
        "state": pl.Enum(states.STATES),
        "reason": pl.Categorical(),
        "starved_by": pl.Categorical(),
        "speed_share": pl.Float64(),
    },
    optional=("end", "reason", "starved_by"),
    rules={
        **_recent("start"),
        "end is before start": pl.col("end") >= pl.col("start"),
        f"speed_share is outside 0 to {MOST_SPEED_SHARE} (full speed is 1 or 100%)": pl.col(
            "speed_share"
        ).is_between(0, MOST_SPEED_SHARE),
    },
    subjects=("machine",),
    cell_field="state",
    code_field="state",
    code_key="states",
    code_meanings=states.STATES,
)

INSPECTIONS = Kind(
    "inspections",
    fields=(
        *("station", "time", "shift"),
        *("passed", "failed", "total", "reworked", "pass", "result", "count"),
    ),
    needs=(
        (("station",),),
        (("time",),),
        (("passed", "failed"), ("result",), ("total", "failed"), ("total", "passed")),
    ),
    keys=("results", "time_marks"),
    columns={
        "station": pl.Categorical(),
        "time": INSTANT,
        "passed": pl.Float64(),
        "failed": pl.Float64(),
        "reworked": pl.Float64(),
        "is_rework": pl.Boolean(),
    },
    optional=("reworked",),
    rules={
        **_recent("time"),
        **_quantity("passed"),
        **_quantity("failed"),
        **_quantity("reworked"),
        "reworked is more than failed": pl.col("reworked") <= pl.col("failed"),
    },
    subjects=("station", "machine"),
    code_field="result",
    code_key="results",
    code_meanings=("pass", "fail", "rework"),
)

COUNTS = Kind(
    "counts",
    fields=("machine", "time", "shift", "count"),
    needs=((("machine",),), (("time",),), (("count",),)),
    keys=("cumulative", "rollover", "zeros", "machine_columns", "time_marks"),
    columns={"machine": pl.Categorical(), "time": INSTANT, "count": pl.Float64()},
    optional=(),
    rules={**_recent("time"), **_quantity("count")},
    subjects=("machine", "station"),
    cell_field="count",
)

KINDS: dict[str, Kind] = {kind.name: kind for kind in (STATES, INSPECTIONS, COUNTS)}
