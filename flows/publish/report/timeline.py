"""The last day's states, cut into slices so that the report's size does not grow with the log.

A slice shows every state by its share, so short stops stay visible where sampling would lose them.
"""

import math
from base64 import b64encode
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
import polars as pl

from ....transforms.zones import zone_named
from ...database import Database
from .areas import query, rows

STATES: tuple[str, ...] = (
    "down",
    "setup",
    "starved",
    "blocked",
    "idle",
    "running",
    "planned_stop",
    "no_data",
)
_SLICE_MINUTES = (2, 5, 10, 15, 30, 60)
_MOST_SLICES = 20_000
_TICK_HOURS = 3


@dataclass(frozen=True)
class Timeline:
    """`machines` holds, for each working machine and state, the thousandths of each slice.

    They are 16-bit numbers in base64, which is much quicker to write than JSON.
    """

    day: date
    slice_minutes: int
    clock: list[str]
    ticks: list[tuple[float, str]]
    machines: dict[str, dict[str, str]]


def read_timeline(results: Database, timezone: str) -> Timeline | None:
    found = rows(results, query("last_day"))
    if not found:
        return None
    extent = found[0]
    span = (extent["last_second"] - extent["first_second"]) / 60
    fitting = (each for each in _SLICE_MINUTES if extent["machines"] * span / each <= _MOST_SLICES)
    minutes = next(fitting, _SLICE_MINUTES[-1])
    count = math.ceil(span / minutes)

    def local(minute: float) -> datetime:
        return datetime.fromtimestamp(extent["first_second"] + 60 * minute, zone_named(timezone))

    hours = {minute: local(minute) for minute in range(-local(0).minute % 60, int(span), 60)}
    return Timeline(
        day=extent["day"],
        slice_minutes=minutes,
        clock=[f"{local(index * minutes):%H:%M}" for index in range(count + 1)],
        ticks=[
            (minute / (count * minutes), f"{time:%H:%M}")
            for minute, time in hours.items()
            if time.hour % _TICK_HOURS == 0 or len(hours) <= 8
        ],
        machines=_by_machine(
            results.frame(query("slices").format(**extent, slice_seconds=60 * minutes)), count
        ),
    )


def _by_machine(slices: pl.DataFrame, count: int) -> dict[str, dict[str, str]]:
    strips = slices.group_by("machine", "state").agg("slice", "share").sort("machine", "state")
    cells = (
        strips.with_row_index("strip").select("strip", "slice", "share").explode("slice", "share")
    )
    shares = cells["share"].to_numpy()
    grid = np.zeros((strips.height, count), "<u2")
    # Rounded, but never to all of the slice or none of it.
    grid[cells["strip"].to_numpy(), cells["slice"].to_numpy()] = np.clip(
        np.rint(1000 * shares), shares > 1e-6, 999 + (shares > 1 - 1e-6)
    )
    machines: dict[str, dict[str, str]] = {}
    for machine, state, strip in zip(strips["machine"], strips["state"], grid, strict=True):
        machines.setdefault(machine, {})[state] = b64encode(strip.tobytes()).decode("ascii")
    return machines
