"""The tables that describe the plant, for dashboards to join and filter by."""

from .lines import BUDGET
from .model import AS_OF, Column, Table, amount, count, flag, text
from .names import (
    CREW,
    DAY,
    DEMAND_PER_HOUR,
    FEEDER,
    LINE,
    MACHINE,
    POSITION,
    PRODUCT,
    RATE,
    SHIFT,
    STATION,
    TARGET,
)

RUN_ID = count("run_id", "The refresh, numbered from 1.")
SHIFT_KEY = text(
    "shift_key", "The shift as one key. Join on it where lines have different calendars."
)
IS_SCHEDULED = flag("is_scheduled", "False for the time outside every shift.")
START_TIME = Column("start_time", "TIMESTAMPTZ", "The instant at which it begins.")
END_TIME = Column("end_time", "TIMESTAMPTZ", "The instant at which it ends.")
LOCAL_START = Column("local_start", "TIMESTAMP", "start_time on the plant's wall clock.")
LOCAL_END = Column("local_end", "TIMESTAMP", "end_time on the plant's wall clock.")
MINUTES = amount("minutes", "Elapsed time.")
WEEK = Column("week", "DATE", "The Monday of the production day's week.")
MONTH = Column("month", "DATE", "The first day of the production day's month.")

PLANT = Table(
    "plant",
    "The plant, and the refresh that these tables come from.",
    key=(text("plant", "The plant's name."),),
    values=(
        text("timezone", "The zone of the plant's wall clock."),
        Column("window_start", "DATE", "The first production day of the window."),
        AS_OF,
        count("window_days", "The length of the window."),
        RUN_ID,
        Column("refreshed_at", "TIMESTAMPTZ", "When the refresh began."),
    ),
)

LINES = Table(
    "lines",
    "The lines of plant.toml.",
    key=(LINE,),
    values=(DEMAND_PER_HOUR, BUDGET, TARGET),
)

STATIONS = Table(
    "stations",
    "Every station that plant.toml or the logs name.",
    key=(STATION,),
    values=(
        LINE,
        POSITION,
        count("machine_count", "The number of parallel machines."),
        RATE,
        count("buffer_after", "Places in the buffer that follows the station."),
        text("rework_to", "The station to which defects are sent back."),
        amount("repair_cost", "The cost of repairing one machine."),
    ),
)

MACHINES = Table(
    "machines",
    "Every machine that plant.toml or the state logs name.",
    key=(MACHINE,),
    values=(
        LINE,
        STATION,
        RATE,
        Column("first_day", "DATE", "The first production day with a logged state."),
        Column("last_day", "DATE", "The last production day with a logged state."),
    ),
)

FEEDERS = Table(
    "feeders",
    "The feeder lines of plant.toml.",
    key=(FEEDER,),
    values=(
        LINE,
        STATION,
        count("check_order", "Its place in the order in which the station checks, from 1."),
        RATE,
        count("buffer", "Places in the buffer between feeder and station."),
    ),
)

DAYS = Table(
    "days",
    "Every date from the first with data to the last published, without a gap.",
    key=(DAY,),
    values=(
        WEEK,
        MONTH,
        amount(
            "working_minutes",
            "The time in shifts, less their breaks; the longest of the calendars.",
        ),
    ),
)

SHIFTS = Table(
    "shifts",
    "The calendar: each day's shifts, and its time outside them.",
    key=(DAY, SHIFT, SHIFT_KEY),
    values=(
        IS_SCHEDULED,
        START_TIME,
        END_TIME,
        LOCAL_START,
        LOCAL_END,
        MINUTES,
        amount("break_minutes", "The part of the shift that is fixed breaks."),
        CREW,
        text("applies_to", "Who works it, if others have another shift of this day and name."),
    ),
)

RATES = Table(
    "rates",
    "The rates of plant.toml and of the tables of rates.",
    key=(
        text("rated", "The station or machine."),
        PRODUCT,
        Column("valid_from", "DATE", "The first production day of the rate; 1980 for always."),
    ),
    values=(
        amount("cycle_seconds", "The ideal time of one unit on one machine."),
        RATE,
        text("given_in", "The entry of plant.toml, or the file and line."),
    ),
)

TABLES = (PLANT, LINES, STATIONS, MACHINES, FEEDERS, DAYS, SHIFTS, RATES)
