"""The tables of whole lines, as their logs show them."""

from .dimensions import MINUTES, SHIFT_KEY
from .kpis import REASON_GROUP
from .measures import IDEAL_MINUTES, INCOMPLETE_SHIFTS, OEE, STATION_MEASURES, Measures
from .model import Column, Table, amount, count, flag, share, text
from .names import CREW, DAY, GOOD_UNITS, LINE, NOTE, REASON, SHIFT, STATE, STATION

PACING_STATION = text(
    "pacing_station", "The line's slowest station for the day's products, all machines together."
)
COUNTING_STATION = text("counting_station", "The last station of the line that logs its units.")
_IS_TRACED = flag("is_traced", "False for blocked or starved time for which no stop was found.")

_UNKNOWN_SHIFTS = count(
    "unrated_shifts", "Shifts whose good units lack a rate or a yield. The OEE is then NULL."
)

_COLUMNS = {column.name: column for column in STATION_MEASURES.columns}
_TIMES = ("planned", "running", "blocked", "starved", "idle", "down", "setup")
_IF_LOGGED = "case when unlogged_minutes = 0 then {} end"

LINE_MEASURES = Measures(
    sums=(
        GOOD_UNITS,
        *(_COLUMNS[f"{time}_minutes"] for time in _TIMES),
        amount("unlogged_minutes", "Planned time of machines that have no state log."),
        _UNKNOWN_SHIFTS,
        INCOMPLETE_SHIFTS,
        IDEAL_MINUTES,
        _COLUMNS["productive_minutes"],
    ),
    ratios={
        _COLUMNS["availability"]: _IF_LOGGED.format("running_minutes / nullif(planned_minutes, 0)"),
        _COLUMNS["performance"]: _IF_LOGGED.format("ideal_minutes / nullif(running_minutes, 0)"),
        OEE: "productive_minutes / nullif(planned_minutes, 0)",
        _COLUMNS["speed_loss_minutes"]: "running_minutes + unlogged_minutes - ideal_minutes",
        Column(
            "output_loss_minutes",
            "DOUBLE",
            "Ideal time - productive time: units scrapped, reworked or still in the line. Below 0 "
            "if the line gave out more than its pacing station made.",
        ): "ideal_minutes - productive_minutes",
    },
    unknown_if=dict.fromkeys((IDEAL_MINUTES, _COLUMNS["productive_minutes"]), _UNKNOWN_SHIFTS),
    whole_or_unknown=STATION_MEASURES.whole_or_unknown,
)

LINE_SHIFTS = Table(
    "line_shifts",
    "Each line's good output and OEE in each scheduled shift. Times are those of its pacing "
    "station, summed over that station's machines.",
    key=(LINE, DAY, SHIFT),
    values=(PACING_STATION, COUNTING_STATION, SHIFT_KEY, CREW, *LINE_MEASURES.columns),
)

LINE_DAYS = Table(
    "line_days",
    "line_shifts summed by production day.",
    key=(LINE, DAY),
    values=(PACING_STATION, COUNTING_STATION, *LINE_MEASURES.columns),
)

LINE_LOSSES = Table(
    "line_losses",
    "The planned time in which each line's pacing station did not run, by the station, state and "
    "reason of the stop that caused it.",
    key=(LINE, DAY, STATION, STATE, REASON),
    values=(PACING_STATION, MINUTES, _IS_TRACED, REASON_GROUP),
)

LINE_SHIFT_LOSSES = Table(
    "line_shift_losses",
    "line_losses for each shift of the pacing station.",
    key=(LINE, DAY, SHIFT, STATION, STATE, REASON),
    values=(SHIFT_KEY, *LINE_LOSSES.values),
)

BOTTLENECKS = Table(
    "bottlenecks",
    "How much of each day each station held its line back, by the active period method.",
    key=(LINE, DAY, STATION),
    values=(
        share("sole_share", "Share of active_minutes in which it alone was the bottleneck."),
        share("shifting_share", "Share in which it was the bottleneck together with another."),
        flag("is_main", "No station of the line has a larger sum of the two shares on this day."),
        amount("active_minutes", "Time in which any station was running, down or in setup."),
        NOTE,
    ),
)

TABLES = (LINE_SHIFTS, LINE_DAYS, LINE_LOSSES, LINE_SHIFT_LOSSES, BOTTLENECKS)
