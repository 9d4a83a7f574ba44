"""Columns that tables of several families share."""

from .model import Column, amount, count, share, text

LINE = text("line", "The line, as named in plant.toml; NULL for what no line lists.")
STATION = text("station", "The station. A machine that no line lists is a station of its own.")
MACHINE = text("machine", "The machine.")
FEEDER = text("feeder", "The feeder line.")
DAY = Column(
    "day",
    "DATE",
    "The production day: the date on which the shift begins, or else ends if it is set so.",
)
SHIFT = text("shift", "The shift; `all` without a calendar, `unscheduled` outside every shift.")
PRODUCT = text(
    "product", "The product; `(no product)` where no log names one, `(all)` in a rate for all."
)
CREW = text(
    "crew", "The crew, from the roster or else the logs. Crews that share a shift are joined by +."
)
NOTE = text("note", "Why a figure is missing, or what to bear in mind when reading it.")
POSITION = count("position", "The station's place in its line, from 1.")
RATE = amount("rate_per_hour", "The rated speed of one machine or feeder, in units an hour.")
FAILURES = count("failures", "Unbroken stretches of down time, counted where they begin.")
STARVATIONS = count("starvations", "Unbroken stretches of starved time, counted where they begin.")
MTBF = amount(
    "mtbf_minutes",
    "Mean time between failures: up time / failures. Where a stop's length is not known, "
    "planned time / failures.",
)
MTTR = amount("mttr_minutes", "Mean time to repair: down time in failures / failures.")
MTBS = amount("mtbs_minutes", "Mean time between starvations: planned time / starvations.")
EFFICIENCY = share("efficiency", "Up time / (up time + down time).")
QUALIFIED_RATE = share("qualified_rate", "First-pass yield: passed / (passed + failed).")
REWORK_QUALIFIED_RATE = share("rework_qualified_rate", "The yield of units that were sent back.")
REWORK_SHARE = share("rework_share", "The share of first-pass defects that is sent back.")
BLOCKED_SHARE = share("blocked_share", "Blocked time / planned time, as logged.")
STARVED_SHARE = share("starved_share", "Starved time / planned time, as logged.")
STATE = text(
    "state",
    "`running`, `blocked`, `starved`, `idle`, `down`, `setup`, `planned_stop` or `no_data`.",
)
REASON = text(
    "reason",
    "Why. For time: as logged, else the feeder waited for, `(break)` or `(no reason)`. "
    "For failed units: the defect. For a rejected row: what is wrong with it.",
)
DEMAND_PER_HOUR = amount("demand_per_hour", "Good units wanted in an hour of planned time.")
PROBABILITY = share(
    "probability",
    "The chance that the shift, the horizon or the plan makes what is wanted. For a level of "
    "capacity: the share of time at it.",
)
GOOD_UNITS = amount("good_units", "Good units that left the line in its shifts, reworked ones too.")
TARGET = share("target_reliability", "The reliability that the line is meant to reach.")
