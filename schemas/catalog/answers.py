"""The one answer for each line, and the score of its earlier forecasts."""

from .model import Column, Table, amount, count, flag, share, text
from .names import DEMAND_PER_HOUR, GOOD_UNITS, LINE, PROBABILITY, TARGET

NO_HOURS = "The logs do not tell when the line works: add [[shifts]], or a roster."

_BASIS = text(
    "basis",
    "`replay` of the logs in the simulator, `model` for a simulation from mean values, or "
    "`past_output`.",
)

LINE_FORECASTS = Table(
    "line_forecasts",
    "The one answer for each line: will a coming shift meet the demand? Without a calendar, a "
    "shift is a day's planned time.",
    key=(LINE,),
    values=(
        _BASIS,
        DEMAND_PER_HOUR,
        PROBABILITY,
        share("probability_low", "The lower end of its 90 % interval."),
        share("probability_high", "The upper end of its 90 % interval."),
        amount("good_per_hour", "Good units in an hour of planned time."),
        amount("good_per_hour_low", "The lower end of its 90 % interval."),
        amount("good_per_hour_high", "The upper end of its 90 % interval."),
        count("logged_shifts", "The whole shifts in the window whose output is known."),
        share("logged_share", "The share of them that met the demand."),
        TARGET,
        flag("is_on_target", "Whether it does. NULL if that is too close to call, or not known."),
        text("fallback_reason", "Why the basis is not the simulator."),
        text("gap_reason", "Why probability is far from logged_share, if it is."),
        text("answer", "All of this in words."),
    ),
    is_window=True,
)

FORECAST_CHECKS = Table(
    "forecast_checks",
    "Backtests: what would have been forecast from the logs before a day, what counting past "
    "shifts gave, and what happened. Shifts without data are left out.",
    key=(
        LINE,
        Column("origin", "DATE", "The first production day that the forecast did not know."),
        text("horizon", "The first `shift`, `day` or `week` from the origin."),
    ),
    values=(
        _BASIS,
        DEMAND_PER_HOUR,
        PROBABILITY,
        amount("likely_units", "The median forecast of its good units."),
        amount("units_low", "The lower end of their 90 % range."),
        amount("units_high", "The upper end of their 90 % range."),
        share("past_probability", "The share of earlier runs of as many shifts that met it."),
        amount("past_units", "Their median good units, for as many working hours."),
        GOOD_UNITS,
        flag("is_met", "Whether that met the demand."),
        flag("is_in_range", "Whether it was within the 90 % range."),
        count("shifts", "The whole shifts in the horizon."),
        count("shifts_met", "Those that met the demand."),
        share("shift_probability", "The forecast that any one shift meets it."),
        share("past_shift_share", "The share of earlier shifts that met it."),
    ),
    is_window=True,
)
