"""Lasting changes in machines."""

from .model import Table, amount, flag, text
from .names import DAY, LINE, MACHINE, STATION

DRIFTS = Table(
    "drifts",
    "Lasting changes within the window. day is the first at the new level. Where units are "
    "logged for a whole station, machine is the station.",
    key=(
        MACHINE,
        text(
            "measure",
            "`failure_rate` or `micro_stop_rate` (an hour of up time), `repair_time`, "
            "`setup_time`, `down_share` (where stops are not counted), `speed` (of the rated "
            "speed, while running), `yield`, or `output` (where there are only counts).",
        ),
        DAY,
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
