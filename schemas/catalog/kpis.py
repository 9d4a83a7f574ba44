"""The tables of machines and stations, as their logs show them."""

from . import dimensions
from .dimensions import IS_SCHEDULED, MINUTES, MONTH, SHIFT_KEY, START_TIME, WEEK
from .lines import SOURCES
from .measures import (
    DEFAULT_QUALIFIED_RATE,
    FAILED,
    MACHINE_MEASURES,
    PRODUCT_MEASURES,
    REWORK_FAILED,
    STATION_MEASURES,
    Measures,
)
from .model import Column, Table, amount, count, text
from .names import (
    CREW,
    DAY,
    FAILURES,
    LINE,
    MACHINE,
    NOTE,
    PRODUCT,
    RATE,
    REASON,
    SHIFT,
    STATE,
    STATION,
)

REASON_GROUP = text("reason_group", "The first part of a reason that comes from several columns.")
STOPS = count(
    "stops",
    "Unbroken stretches in this state for this reason; NULL for breaks, and if not logged.",
)
_STATION_TRAITS = (LINE, RATE, DEFAULT_QUALIFIED_RATE)

MACHINE_SHIFTS = Table(
    "machine_shifts",
    "Each machine's time in each shift. The states' minutes add up to the shift's length. "
    "Filter on is_scheduled to agree with machine_days.",
    key=(MACHINE, DAY, SHIFT),
    values=(LINE, STATION, SHIFT_KEY, IS_SCHEDULED, *MACHINE_MEASURES.columns),
)

MACHINE_DAYS = Table(
    "machine_days",
    "Each machine's scheduled time on each production day.",
    key=(MACHINE, DAY),
    values=(LINE, STATION, *MACHINE_MEASURES.columns),
)

MACHINE_SUMMARY = Table(
    "machine_summary",
    "Each machine's scheduled time in the window.",
    key=(MACHINE,),
    values=MACHINE_DAYS.values,
    is_window=True,
)

STATION_SHIFTS = Table(
    "station_shifts",
    "Each station's time, yield and OEE in each shift. In station_days, the unscheduled shift adds "
    "only its inspections.",
    key=(STATION, DAY, SHIFT),
    values=(*_STATION_TRAITS, SHIFT_KEY, IS_SCHEDULED, CREW, *STATION_MEASURES.columns),
)

STATION_DAYS = Table(
    "station_days",
    "Each station's time (summed over its machines), yield and OEE on each production day.",
    key=(STATION, DAY),
    values=(*_STATION_TRAITS, *STATION_MEASURES.columns),
)

STATION_SUMMARY = Table(
    "station_summary",
    "Each station's time, yield and OEE in the window. Declared values stand in where nothing is "
    "logged; the source columns say where.",
    key=(STATION,),
    values=(LINE, RATE, *STATION_MEASURES.columns, *SOURCES, NOTE),
    is_window=True,
)

CREW_SUMMARY = Table(
    "crew_summary",
    "Each station's time, yield and OEE in the window's shifts of each crew.",
    key=(STATION, CREW),
    values=(LINE, DEFAULT_QUALIFIED_RATE, *STATION_MEASURES.columns),
    is_window=True,
)

PRODUCT_DAYS = Table(
    "product_days",
    "Each product's units, yield and OEE at each station on each production day. Where the state "
    "log names no product, a shift's time is shared as its ideal time is.",
    key=(STATION, PRODUCT, DAY),
    values=(LINE, DEFAULT_QUALIFIED_RATE, *PRODUCT_MEASURES.columns),
)

PRODUCT_SUMMARY = Table(
    "product_summary",
    "Each product's units, yield and OEE at each station in the window.",
    key=(STATION, PRODUCT),
    values=PRODUCT_DAYS.values,
    is_window=True,
)

SCRAP_REASONS = Table(
    "scrap_reasons",
    "Each station's failed units in the window, by defect.",
    key=(STATION, REASON),
    values=(LINE, REASON_GROUP, FAILED, REWORK_FAILED),
    is_window=True,
)

DOWNTIME_REASONS = Table(
    "downtime_reasons",
    "Each machine's scheduled time not spent running in the window, by state and reason.",
    key=(MACHINE, STATE, REASON),
    values=(LINE, STATION, MINUTES, STOPS, FAILURES, REASON_GROUP),
    is_window=True,
)

DOWNTIME_DAYS = Table(
    "downtime_days",
    "Down time and setups by reason, for each production day of the window.",
    key=(MACHINE, DAY, STATE, REASON),
    values=DOWNTIME_REASONS.values,
)

TIMELINE = Table(
    "timeline",
    "The cleaned timeline of the last timeline_days: one state for each machine at each instant, "
    "cut at the edges of shifts.",
    key=(MACHINE, START_TIME),
    values=(
        dimensions.END_TIME,
        dimensions.LOCAL_START,
        dimensions.LOCAL_END,
        DAY,
        SHIFT,
        STATE,
        REASON,
        text("starved_by", "The feeder waited for; NULL for the main line."),
        amount("speed_share", "The speed as a share of the rated speed."),
        MINUTES,
        SHIFT_KEY,
        REASON_GROUP,
    ),
)


def _rollup(days: Table, measures: Measures, period: Column) -> Table:
    subject = days.key[0]
    traits = tuple(column for column in days.values if column not in measures.columns)
    return Table(
        f"{subject.name}_{period.name}s",
        f"{days.name} summed by {period.name}. Its ratios divide the {period.name}'s sums.",
        key=(subject, period),
        values=(*traits, *measures.columns),
        query=measures.rollup(
            days.name,
            subject.name,
            f"cast(date_trunc('{period.name}', cast(\"day\" as timestamp)) as date) "
            f'as "{period.name}"',
            *(trait.name for trait in traits),
        ),
        source=days.name,
    )


TABLES = (
    MACHINE_SHIFTS,
    MACHINE_DAYS,
    *(_rollup(MACHINE_DAYS, MACHINE_MEASURES, period) for period in (WEEK, MONTH)),
    MACHINE_SUMMARY,
    STATION_SHIFTS,
    STATION_DAYS,
    *(_rollup(STATION_DAYS, STATION_MEASURES, period) for period in (WEEK, MONTH)),
    STATION_SUMMARY,
    CREW_SUMMARY,
    PRODUCT_DAYS,
    PRODUCT_SUMMARY,
    SCRAP_REASONS,
    DOWNTIME_REASONS,
    DOWNTIME_DAYS,
    TIMELINE,
)
