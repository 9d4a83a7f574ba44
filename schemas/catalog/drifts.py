"""Lasting changes in machines."""

from .model import Column, Table, amount, flag, text
from .names import LINE, STATION

DRIFTS = Table(
    "drifts",
    "Lasting changes within the window. Forecasts take each machine as it is since its last one.",
    key=(
        text("machine", "The machine, or the station where its units are logged together."),
        text(
            "measure",
            "`failure_rate` or `micro_stop_rate` (an hour of up time), `repair_time`, "
            "`setup_time`, `down_share` (where stops are not counted), `speed` (of the rated "
            "speed, while running), `yield`, or `output` (where there are only counts).",
        ),
        Column("day", "DATE", "The first production day at the new level, as best it can be told."),
    ),
    values=(
        LINE,
        STATION,
        amount("before", "The level up to that day, since the change before it."),
        amount("after", "The level from that day, up to the next change."),
        text("unit", "Of both levels: `an hour`, `a day`, `minutes` or `share`."),
        flag("is_better", "Whether the change is for the better."),
        text("summary", "The change in words."),
    ),
    is_window=True,
)
