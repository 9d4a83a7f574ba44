"""The tables that the reliability engines and the simulator fill."""

from . import names
from .answers import FORECAST_CHECKS, LINE_FORECASTS
from .model import Column, Table, amount, count, flag, share, text
from .names import FEEDER, LINE, NOTE, POSITION, RATE, REASON, STATE, STATION, TARGET
from .plans import PLAN_CURVES, PLAN_FORECASTS

ENGINE = text("engine", "`flow`, `maintenance`, `batch`, `order` or `simulated`.")
METHOD = text(
    "method",
    "How the feeder's figures were found: `naive`, `equal_speed`, `known_speed`, `calibrated`, "
    "or `declared` in plant.toml.",
)
CAPACITY = amount("capacity_per_hour", "A level of a station's capacity, in units an hour.")
DEMAND = amount(
    "demand", "Good units wanted: an hour, or in all for the `batch` and `order` engines."
)
BUDGET = amount("maintenance_budget", "What may be spent on restoring the line to full capacity.")
RELIABILITY = share("reliability", "The probability that the line meets the demand.")
THROUGHPUT = (
    amount("throughput_per_hour", "Simulated good units in an hour of planned time."),
    amount("throughput_low", "The lower end of its 90 % interval."),
    amount("throughput_high", "The upper end of its 90 % interval."),
)
GAINS = (
    Column(
        "reliability_gain",
        "DOUBLE",
        "Reliability after the change less that before it. By simulation: NULL where it cannot "
        "be told from chance.",
    ),
    Column("gain_per_hour", "DOUBLE", "By simulation: good units an hour gained."),
    Column("gain_low", "DOUBLE", "The lower end of a 90 % interval for gain_per_hour."),
    Column("gain_high", "DOUBLE", "The upper end of a 90 % interval for gain_per_hour."),
)


def _source(name: str, subject: str) -> Column:
    return text(name, f"Whether the engines' {subject} `logged`, `declared` or `assumed`.")


SOURCES = (
    _source("mtbf_source", "MTBF and MTTR were"),
    _source("capacity_source", "capacity distribution was"),
    _source("qualified_rate_source", "qualified rate was"),
    _source("rework_source", "rework share was"),
)

STATION_PARAMETERS = Table(
    "station_parameters",
    "The parameters of each line's stations as the engines used them, and where they came from.",
    key=(STATION,),
    values=(
        LINE,
        names.EFFICIENCY,
        names.MTBF,
        names.MTTR,
        names.QUALIFIED_RATE,
        names.REWORK_QUALIFIED_RATE,
        names.REWORK_SHARE,
        *SOURCES,
        NOTE,
        amount("studied_rate_per_hour", "The rate of one machine, as the engines took it."),
        text(
            "rate_source",
            "`logged` if that rate is the window's units over their ideal time and differs from "
            "rate_per_hour; else `declared`.",
        ),
    ),
    is_window=True,
)

CAPACITY_DISTRIBUTIONS = Table(
    "capacity_distributions",
    "The share of time that a station spends at each level of its own capacity, feeders aside.",
    key=(STATION, CAPACITY),
    values=(
        LINE,
        names.PROBABILITY,
        share("probability_at_least", "The share of time at this level or above."),
    ),
    is_window=True,
)

FEEDER_RELIABILITY = Table(
    "feeder_reliability",
    "Each feeder's downtime, recovered from the starvation of its station by each method.",
    key=(FEEDER, METHOD),
    values=(
        LINE,
        STATION,
        RATE,
        names.STARVATIONS,
        names.MTBS,
        names.MTBF,
        names.MTTR,
        amount("repair_cv", "Repair times' standard deviation over their mean; `calibrated` only."),
        text("repair_distribution", "exponential, lognormal or gamma; `calibrated` only."),
        share("unavailability", "The share of time in which the feeder is down."),
        flag("is_used", "Whether the engines took this row's figures."),
        flag("is_converged", "Whether calibration matched the log; NULL for other methods."),
        NOTE,
    ),
    is_window=True,
)

LINE_RELIABILITY = Table(
    "line_reliability",
    "How likely each line is to meet its demand, by each engine whose keys plant.toml gives.",
    key=(LINE, ENGINE),
    values=(
        DEMAND,
        amount("required_input", "Units to start for the demand, in the demand's unit."),
        RELIABILITY,
        share("reliability_low", "The lower end of a 90 % interval, from resampling days."),
        share("reliability_high", "The upper end of a 90 % interval, from resampling days."),
        TARGET,
        amount(
            "highest_demand",
            "The highest demand that is met at the target reliability; for `batch`, from "
            "required_input.",
        ),
        text("limiting_station", "The station that costs this figure the most."),
        share(
            "observed_share",
            "What the logs show. `flow`: the share of time in which all monitored stations had "
            "enough capacity at once. `simulated`: the share of shifts that met the demand.",
        ),
        share(
            "independent_share",
            "`flow`: what observed_share would be if those stations failed independently.",
        ),
        BUDGET,
        amount("required_budget", "`maintenance`: the smallest budget that reaches the target."),
        share("reliability_by_vectors", "`maintenance`: the figure by RSDP over the vectors."),
        share("reliability_without_rework", "`batch`: the part that the normal pass meets."),
        share("reliability_from_rework", "`batch`: the part that rework adds."),
        share("reliability_without_scrap", "`order`: the figure if every unit were good."),
        count("logged_days", "The fewest production days behind any logged parameter."),
        count("logged_failures", "The failures and feeder starvations behind the figure."),
        flag("is_rough", "Whether the figure rests on few days or failures; the note says which."),
        NOTE,
    ),
    is_window=True,
)

STATION_LOADS = Table(
    "station_loads",
    "What each station must handle for its line to meet the demand.",
    key=(STATION, ENGINE),
    values=(
        LINE,
        POSITION,
        amount("load", "Units to process, rework included, in the demand's unit."),
        amount("required_capacity", "The lowest capacity level that carries the load."),
        amount("time_load_minutes", "`order`: the time that the station needs for its load."),
        share(
            "station_reliability",
            "The probability that the station, with its feeders, carries its load; for `order`, "
            "that it does so without a breakdown.",
        ),
    ),
    is_window=True,
)

DEMAND_CURVES = Table(
    "demand_curves",
    "Reliability against demand. That of `flow` and `maintenance` falls in steps, just past the "
    "demand at which a station's load fills a level of its capacity.",
    key=(LINE, ENGINE, DEMAND),
    values=(RELIABILITY,),
    is_window=True,
)

BUDGET_CURVES = Table(
    "budget_curves",
    "The `maintenance` engine's reliability against budget. A row holds up to the next budget.",
    key=(LINE, BUDGET),
    values=(RELIABILITY,),
    is_window=True,
)

CYCLE_TIME_CURVES = Table(
    "cycle_time_curves",
    "The `order` engine's reliability when all of a line's cycle times change in proportion.",
    key=(LINE, amount("cycle_minutes", "The minutes that the slowest station takes for a unit.")),
    values=(amount("cycle_ratio", "The cycle times as a multiple of today's."), RELIABILITY),
    is_window=True,
)

MAINTENANCE_VECTORS = Table(
    "maintenance_vectors",
    "The minimal capacity vectors: the worst states in which a line still meets its demand and "
    "can be restored within its budget. Repair before the line falls below all of them.",
    key=(LINE, count("vector", "The vector's number within its line, from 1."), STATION),
    values=(
        POSITION,
        CAPACITY,
        amount("restoration_cost", "The cost of restoring the station from this level."),
    ),
    is_window=True,
)

IMPROVEMENTS = Table(
    "improvements",
    "What to fix first: the gain from one change at a time, ranked for each line and engine. "
    "A paper engine ranks last what has already been fixed.",
    key=(LINE, ENGINE, count("rank", "1 for the largest gain.")),
    values=(
        STATION,
        FEEDER,
        text(
            "change",
            "What is changed at the feeder, or at the station where feeder is NULL: "
            "`halve_repair_time`, `halve_defects`, `add_machine`, `add_speed` (10 %) or "
            "`add_buffer_place` (after a station, or at a feeder).",
        ),
        *GAINS,
        names.BLOCKED_SHARE,
        names.STARVED_SHARE,
        NOTE,
    ),
    is_window=True,
)

REASON_GAINS = Table(
    "reason_gains",
    "What to fix first, by reason: what a line gains if half of the time lost to it is saved. "
    "Only lines whose logs are replayed have rows, for up to 15 reasons.",
    key=(LINE, count("rank", "1 for the largest gain.")),
    values=(
        STATION,
        STATE,
        REASON,
        FEEDER,
        text("action", "The change in words. Where station is NULL, the whole line stops."),
        share("time_share", "The share of a machine's time that these stops take now."),
        *GAINS,
    ),
    is_window=True,
)

LINE_THROUGHPUT = Table(
    "line_throughput",
    "What each line makes given its buffers, by simulation, beside what its logs show.",
    key=(LINE,),
    values=(
        *THROUGHPUT,
        amount("observed_per_hour", "Good units out of the last station in a logged planned hour."),
        text(
            "bottleneck",
            "The station or feeder at which 10 % more speed gains the most. Equal bottlenecks are "
            "named together, as `weld and paint`.",
        ),
        amount("simulated_hours", "The hours simulated over all replications, warm-up aside."),
        amount("warm_up_hours", "The hours discarded at the start of each replication."),
        NOTE,
        amount("bottleneck_gain_per_hour", "Good units an hour from 10 % more speed at all of it."),
        Column("bottleneck_gain_low", "DOUBLE", "The lower end of that gain's 90 % interval."),
        Column("bottleneck_gain_high", "DOUBLE", "The upper end of that gain's 90 % interval."),
    ),
    is_window=True,
)

FEEDER_SENSITIVITY = Table(
    "feeder_sensitivity",
    "Simulated throughput against one feeder's speed, with the feeders' downtime by each method.",
    key=(FEEDER, METHOD, RATE),
    values=(LINE, STATION, *THROUGHPUT),
    is_window=True,
)

TABLES: tuple[Table, ...] = (
    LINE_FORECASTS,
    FORECAST_CHECKS,
    LINE_RELIABILITY,
    LINE_THROUGHPUT,
    PLAN_FORECASTS,
    PLAN_CURVES,
    IMPROVEMENTS,
    REASON_GAINS,
    STATION_PARAMETERS,
    STATION_LOADS,
    CAPACITY_DISTRIBUTIONS,
    FEEDER_RELIABILITY,
    FEEDER_SENSITIVITY,
    DEMAND_CURVES,
    BUDGET_CURVES,
    CYCLE_TIME_CURVES,
    MAINTENANCE_VECTORS,
)
