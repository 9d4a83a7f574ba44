"""The tables that say whether plans will be made."""

from .answers import LINE_FORECASTS
from .model import Column, Table, amount, count, flag, text
from .names import LINE, NOTE, PRODUCT

PLAN = text("plan", "The plan's name, or `next shift`, `next day` or `next week`.")
_SHARED = {column.name: column for column in LINE_FORECASTS.values}
_OUTPUT = (
    amount("output_median", "The likely good units by `due` or `time`, with those made."),
    amount("output_low", "The lower end of the range that holds 90 % of the outcomes."),
    amount("output_high", "The upper end of that range."),
)

PLAN_FORECASTS = Table(
    "plan_forecasts",
    "The probability that each plan's quantity is made by its due time. A line without plans has "
    "rows for its next shift, day and week, against its demand.",
    key=(LINE, PLAN),
    values=(
        count("sequence", "Its place in the line's order of work, from 1."),
        flag("is_given", "False for the next shift, day and week."),
        PRODUCT,
        amount("quantity", "The good units wanted."),
        Column("start", "TIMESTAMPTZ", "When it began, or will likely begin."),
        Column("due", "TIMESTAMPTZ", "When it must be finished."),
        text("plan_status", "`open`, `overdue`, `finished` or `finished_late`."),
        amount("made", "The good units that the logs show for it."),
        *(_SHARED[name] for name in ("probability", "probability_low", "probability_high")),
        Column("finish_median", "TIMESTAMPTZ", "It is as likely to be finished before as after."),
        Column("finish_90", "TIMESTAMPTZ", "It is finished by then with a probability of 90 %."),
        *_OUTPUT,
        _SHARED["basis"],
        NOTE,
    ),
    is_window=True,
)

PLAN_CURVES = Table(
    "plan_curves",
    "How the output for each open plan may grow until it is due, for a fan chart.",
    key=(LINE, PLAN, Column("time", "TIMESTAMPTZ", "An instant up to the due time.")),
    values=(
        *_OUTPUT,
        amount("output_25", "A quarter of the outcomes lie below this."),
        amount("output_75", "A quarter of the outcomes lie above this."),
    ),
    is_window=True,
)
