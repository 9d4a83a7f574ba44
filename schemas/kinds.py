"""The kinds of log, each defined once. Other code asks a `Kind`, and never compares its name."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import polars as pl

from . import states

if TYPE_CHECKING:
    from pandera.polars import DataFrameSchema

KindName = Literal["states", "inspections", "counts", "totals", "rates", "shifts", "plans"]

# Unset clocks and empty cells turn into 1970, 1900 or the year 1.
EARLIEST = datetime(1980, 1, 1, tzinfo=UTC)
MOST_SPEED_SHARE = 2
# Quantities are summed as scaled integers, which have to hold many of them.
MOST_UNITS = 1e12
MOST_STOPS = 100_000
INSTANT = pl.Datetime("us", "UTC")
TIME_FIELDS = ("start", "end", "time")
# In a reason from several columns, this follows the group.
GROUP_MARK = "\x1f"

_TEXT = pl.Categorical()
_LABELS = {"product": _TEXT, "crew": _TEXT, "id": pl.String()}
# A row with no time of day also has its `day` and `shift`, which the calendar places.
_UNITS = {**_LABELS, "day": pl.Date(), "shift": _TEXT, "cycle_seconds": pl.Float64()}
_COUNTER_KEYS = ("cumulative", "rollover", "zeros", "counter_per_product")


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
    # The fields that are read only where `columns` or `constants` name them.
    mapped_only: tuple[str, ...] = ("id",)
    # False for a table that describes the plant. It may speak of the future, and never goes stale.
    is_log: bool = True
    # Whether a plant with no [[sources]] reads it from a folder of its name.
    has_default_source: bool = True
    # What a changed file does to its earlier rows, if the source does not say.
    changed_file: Literal["replaces_all"] | None = None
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
        return "end" in self.columns

    @property
    def rows_table(self) -> str:
        return f"{self.name}_rows"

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


def _positive(column: str) -> dict[str, pl.Expr]:
    return {**_quantity(column), f"{column} is zero": pl.col(column) != 0}


STATES = Kind(
    "states",
    fields=(
        *("machine", "start", "end", "duration"),
        *("state", "reason", "starved_by", "speed_share", "product", "crew", "id"),
    ),
    needs=((("machine",),), (("start",), ("end", "duration")), (("state",),)),
    keys=(
        *("states", "vocabulary", "reasons", "duration_unit"),
        *("gaps", "max_silence_minutes", "machine_columns"),
        *("logged_from", "logged_until", "explains_stops"),
    ),
    columns={
        "machine": _TEXT,
        "start": INSTANT,
        "end": INSTANT,
        "state": pl.Enum(states.STATES),
        "reason": _TEXT,
        "starved_by": _TEXT,
        "speed_share": pl.Float64(),
        **_LABELS,
    },
    optional=("end", "reason", "starved_by", *_LABELS),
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
        *("reason", "product", "crew", "serial", "cycle_seconds", "id"),
    ),
    needs=(
        (("station",),),
        (("time",),),
        (("passed", "failed"), ("result",), ("failed",), ("total", "passed")),
    ),
    keys=("results", "time_marks", *_COUNTER_KEYS),
    columns={
        "station": _TEXT,
        "time": INSTANT,
        "passed": pl.Float64(),
        "failed": pl.Float64(),
        "reworked": pl.Float64(),
        "is_rework": pl.Boolean(),
        "is_scrap_log": pl.Boolean(),
        "reason": _TEXT,
        "serial": pl.String(),
        **_UNITS,
    },
    # A scrap log has no `passed`, and a counter may lack a reading.
    optional=("passed", "failed", "reworked", "reason", "serial", *_UNITS),
    mapped_only=("serial", "cycle_seconds", "id"),
    rules={
        **_recent("time"),
        **_quantity("passed"),
        **_quantity("failed"),
        **_quantity("reworked"),
        **_positive("cycle_seconds"),
        "reworked is more than failed": pl.col("reworked") <= pl.col("failed"),
    },
    subjects=("station", "machine"),
    code_field="result",
    code_key="results",
    code_meanings=("pass", "fail", "rework"),
)

COUNTS = Kind(
    "counts",
    fields=(
        *("machine", "time", "shift", "count"),
        *("product", "crew", "start", "multiplier", "cycle_seconds", "id"),
    ),
    needs=((("machine",),), (("time",),), (("count",),)),
    keys=("machine_columns", "time_marks", "good_only", *_COUNTER_KEYS),
    columns={
        "machine": _TEXT,
        "time": INSTANT,
        "count": pl.Float64(),
        "began": INSTANT,
        "multiplier": pl.Float64(),
        **_UNITS,
    },
    optional=("began", *_UNITS),
    mapped_only=("start", "multiplier", "cycle_seconds", "id"),
    rules={
        **_recent("time"),
        f"start is before {EARLIEST.year}": pl.col("began") >= EARLIEST,
        "time is before start": (pl.col("time") >= pl.col("began")) | pl.col("day").is_not_null(),
        **_quantity("count"),
        **_quantity("multiplier"),
        "count x multiplier is too large": pl.col("count") * pl.col("multiplier") <= MOST_UNITS,
        **_positive("cycle_seconds"),
    },
    subjects=("machine", "station"),
    cell_field="count",
)

TOTALS = Kind(
    "totals",
    fields=(
        *("machine", "time", "shift", "state", "reason"),
        *("duration", "stops", "product", "crew", "id"),
    ),
    needs=((("machine",),), (("time",),), (("state",),)),
    keys=(
        *("states", "vocabulary", "reasons", "duration_unit"),
        *("gaps", "time_marks", "machine_columns"),
    ),
    columns={
        "machine": _TEXT,
        "time": INSTANT,
        "state": pl.Enum(states.STATES),
        "reason": _TEXT,
        # In microseconds. Where this or `stops` is empty, it is not known.
        "duration": pl.Int64(),
        "stops": pl.Int64(),
        "day": pl.Date(),
        "shift": _TEXT,
        **_LABELS,
    },
    optional=("reason", "duration", "stops", "day", "shift", *_LABELS),
    rules={
        **_recent("time"),
        "duration is negative": pl.col("duration") >= 0,
        "duration is over a year": pl.col("duration") <= 366 * 86_400_000_000,
        "stops is negative": pl.col("stops") >= 0,
        "stops is too large": pl.col("stops") <= MOST_STOPS,
    },
    subjects=("machine",),
    has_default_source=False,
    cell_field="duration",
    code_field="state",
    code_key="states",
    code_meanings=states.STATES,
)

RATES = Kind(
    "rates",
    fields=("station", "from", "product", "cycle_seconds", "rate_per_hour"),
    needs=((("station",),), (("cycle_seconds",), ("rate_per_hour",))),
    keys=(),
    columns={
        "station": _TEXT,
        # The production day, as its midnight in UTC. EARLIEST stands for always.
        "from": INSTANT,
        "product": _TEXT,
        "cycle_seconds": pl.Float64(),
        "line_number": pl.Int64(),
    },
    optional=("product",),
    rules=_positive("cycle_seconds"),
    subjects=("station", "machine"),
    is_log=False,
)

SHIFTS = Kind(
    "shifts",
    fields=("applies_to", "start", "end", "shift", "crew"),
    needs=((("start",),), (("end",),)),
    keys=(),
    columns={
        "applies_to": _TEXT,
        "start": INSTANT,
        "end": INSTANT,
        "shift": _TEXT,
        "crew": _TEXT,
        "line_number": pl.Int64(),
    },
    optional=("applies_to", "shift", "crew"),
    rules={
        **_recent("start"),
        "end is before start": pl.col("end") >= pl.col("start"),
        "the shift is longer than 25 hours": pl.col("end") - pl.col("start") <= timedelta(hours=25),
    },
    subjects=(),
    is_log=False,
)

PLANS = Kind(
    "plans",
    fields=("line", "due", "start", "quantity", "product", "name"),
    needs=((("line",),), (("due",),), (("quantity",),)),
    keys=(),
    columns={
        "line": _TEXT,
        "due": INSTANT,
        "began": INSTANT,
        # Where only a date is given. The line's calendar then tells the time.
        "due_day": pl.Date(),
        "start_day": pl.Date(),
        "quantity": pl.Float64(),
        "product": _TEXT,
        "plan": _TEXT,
        "line_number": pl.Int64(),
    },
    optional=("began", "due_day", "start_day", "product", "plan"),
    rules={
        **_recent("due"),
        f"start is before {EARLIEST.year}": pl.col("began") >= EARLIEST,
        **_positive("quantity"),
    },
    subjects=(),
    is_log=False,
    changed_file="replaces_all",
)

KINDS: dict[str, Kind] = {
    kind.name: kind for kind in (STATES, INSPECTIONS, COUNTS, TOTALS, RATES, SHIFTS, PLANS)
}
LOGS = tuple(kind for kind in KINDS.values() if kind.is_log)
DEFAULT_LOGS = tuple(kind for kind in LOGS if kind.has_default_source)
