"""The sums and ratios of machines and stations. Every roll-up divides sums, by these formulas."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..states import State
from . import names
from .model import Column, amount, count, share

_MEANINGS: dict[State, str] = {
    "running": "Time spent working.",
    "blocked": "Time spent waiting for room downstream.",
    "starved": "Time spent waiting for parts.",
    "idle": "Time able to work, with nothing to do.",
    "down": "Time spent broken down, micro-stops included.",
    "setup": "Time spent on setups and changeovers.",
    "planned_stop": "Breaks and other planned stops.",
    "no_data": "Time that no row of the logs covers.",
}

INCOMPLETE_SHIFTS = count(
    "incomplete_shifts",
    "Shifts of a machine in which the length or the number of some stops is not known. The "
    "figures that depend on it are NULL.",
)


@dataclass(frozen=True)
class Measures:
    """The SQL here suits both DuckDB and PostgreSQL."""

    sums: tuple[Column, ...]
    ratios: Mapping[Column, str]
    # A sum is NULL where this other sum, of what it lacks, is above 0.
    unknown_if: Mapping[Column, Column] = field(default_factory=dict)
    # These sums are NULL if they are NULL in any row that has incomplete shifts.
    whole_or_unknown: tuple[Column, ...] = ()

    @property
    def columns(self) -> tuple[Column, ...]:
        return (*self.sums, *self.ratios)

    def with_ratios(self, query: str) -> str:
        ratios = ", ".join(f"{formula} as {column.name}" for column, formula in self.ratios.items())
        return f"select *, {ratios} from ({query}) as sums"

    def totals(self, source: str, *keys: str) -> str:
        """The sums of `source`, which may end in a WHERE clause, by `keys`."""
        totals = ", ".join(f"{self._total(column)} as {column.name}" for column in self.sums)
        places = ", ".join(str(place + 1) for place in range(len(keys)))
        return f"select {', '.join(keys)}, {totals} from {source} group by {places}"

    def _total(self, column: Column) -> str:
        if lacking := self.unknown_if.get(column):
            return f"case when coalesce(sum({lacking.name}), 0) = 0 then {_total(column)} end"
        if column in self.whole_or_unknown:
            lacks = f"case when {INCOMPLETE_SHIFTS.name} > 0 and {column.name} is null then 1 end"
            return f"case when count({lacks}) = 0 then {_total(column)} end"
        return _total(column)

    def rollup(self, source: str, *keys: str) -> str:
        return self.with_ratios(self.totals(source, *keys))


def _total(column: Column) -> str:
    if column.type == "BIGINT":
        return f"cast(sum({column.name}) as bigint)"
    # As whole microseconds or millionths, so that a total is the same in any order of adding.
    scale = 60_000_000 if column.name.endswith("_minutes") else 1_000_000
    return f"cast(sum(cast({column.name} * {scale} as bigint)) as double precision) / {scale}"


_ALWAYS_KNOWN = ("planned_minutes", "planned_stop_minutes", "no_data_minutes")
_TIME_SUMS = (
    amount("planned_minutes", "Up time + down time + setup time."),
    amount("up_minutes", "Running + blocked + starved + idle time."),
    *(amount(f"{state}_minutes", meaning) for state, meaning in _MEANINGS.items()),
    amount("micro_stop_minutes", "The part of down time in stops too short to be failures."),
    names.FAILURES,
    count("micro_stops", "Stretches of down time shorter than micro_stop_minutes."),
    names.STARVATIONS,
)

TIME = Measures(
    sums=(*_TIME_SUMS, INCOMPLETE_SHIFTS),
    whole_or_unknown=tuple(each for each in _TIME_SUMS if each.name not in _ALWAYS_KNOWN),
    ratios={
        names.MTBF: "coalesce(up_minutes, planned_minutes) / nullif(failures, 0)",
        amount(
            "operating_mtbf_minutes", "Running time / failures."
        ): "running_minutes / nullif(failures, 0)",
        names.MTTR: "(down_minutes - micro_stop_minutes) / nullif(failures, 0)",
        names.MTBS: "planned_minutes / nullif(starvations, 0)",
        names.EFFICIENCY: "up_minutes / nullif(up_minutes + down_minutes, 0)",
        share(
            "availability", "Running time / planned time."
        ): "running_minutes / nullif(planned_minutes, 0)",
        names.BLOCKED_SHARE: "blocked_minutes / nullif(planned_minutes, 0)",
        names.STARVED_SHARE: "starved_minutes / nullif(planned_minutes, 0)",
    },
)

UNITS_MADE = amount(
    "units_made",
    "Units processed, good or not, from the counts log. For a station on a day without counts, "
    "the units inspected during shifts.",
)
MACHINE_MEASURES = Measures(
    (*TIME.sums, UNITS_MADE), TIME.ratios, whole_or_unknown=TIME.whole_or_unknown
)

DEFAULT_QUALIFIED_RATE = share(
    "default_qualified_rate",
    "What stands in for the qualified rate of a station without inspections: declared, or else 1.",
)
EFFECTIVENESS = share("effectiveness", "Efficiency x qualified rate.")
_YIELD = "coalesce(passed / nullif(passed + failed, 0), default_qualified_rate)"
# Each product's yield weighs as its ideal time.
_TIMED_YIELD = f"coalesce(passed_minutes / nullif(passed_minutes + failed_minutes, 0), {_YIELD})"
_PRODUCTIVE = f"(case when ideal_minutes = 0 then 0 else ideal_minutes * {_TIMED_YIELD} end)"

IDEAL_MINUTES = amount(
    "ideal_minutes", "The units made, each at its ideal cycle. NULL if any of them has no rate."
)
UNRATED_UNITS = amount("unrated_units", "Units made for which no rate is known.")
PASSED = amount("passed", "Units that passed their first inspection.")
FAILED = amount("failed", "Units that failed their first inspection.")
REWORK_FAILED = amount("rework_failed", "Units that failed inspection after being sent back.")
OEE = amount("oee", "Productive time / planned time. Never capped at 1.")
_TIMED_SUMS = (
    IDEAL_MINUTES,
    UNRATED_UNITS,
    amount("passed_minutes", "The passed units in ideal time, by which OEE weighs yields."),
    amount("failed_minutes", "The same for the failed units."),
)
_OEE_RATIOS = {
    amount(
        "performance", "Ideal time / running time. Never capped at 1."
    ): "ideal_minutes / nullif(running_minutes, 0)",
    OEE: f"{_PRODUCTIVE} / nullif(planned_minutes, 0)",
    Column(
        "speed_loss_minutes", "DOUBLE", "Running time - ideal time. Below 0 if faster than rated."
    ): "running_minutes - ideal_minutes",
    amount(
        "quality_loss_minutes", "The part of the ideal time that went into defects."
    ): f"ideal_minutes - {_PRODUCTIVE}",
    amount(
        "productive_minutes",
        "The ideal time of the good units: planned time less the stops and the two losses.",
    ): _PRODUCTIVE,
}

# Besides the sums, these need the column default_qualified_rate.
STATION_MEASURES = Measures(
    sums=(
        *MACHINE_MEASURES.sums,
        PASSED,
        FAILED,
        amount("reworked", "Failed units that were sent back; NULL where that is not logged."),
        amount("rework_passed", "Units that passed inspection after being sent back."),
        REWORK_FAILED,
        *_TIMED_SUMS,
    ),
    ratios={
        **TIME.ratios,
        names.QUALIFIED_RATE: _YIELD,
        names.REWORK_QUALIFIED_RATE: "rework_passed / nullif(rework_passed + rework_failed, 0)",
        EFFECTIVENESS: f"{TIME.ratios[names.EFFICIENCY]} * {_YIELD}",
        **_OEE_RATIOS,
    },
    unknown_if={IDEAL_MINUTES: UNRATED_UNITS},
    whole_or_unknown=TIME.whole_or_unknown,
)

PRODUCT_MEASURES = Measures(
    sums=(
        *(column for column in TIME.sums if column.name in ("planned_minutes", "running_minutes")),
        *(UNITS_MADE, PASSED, FAILED, *_TIMED_SUMS, INCOMPLETE_SHIFTS),
    ),
    ratios={names.QUALIFIED_RATE: _YIELD, **_OEE_RATIOS},
    unknown_if=STATION_MEASURES.unknown_if,
    whole_or_unknown=TIME.whole_or_unknown,
)
