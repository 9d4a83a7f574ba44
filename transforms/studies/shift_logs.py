"""A line's logs shift by shift, and its stops one by one: the input of the forecast."""

from dataclasses import dataclass, fields, replace
from datetime import date
from typing import Any, Self

import polars as pl


def _empty(text: str, instants: str = "", numbers: str = "", flags: str = "") -> pl.DataFrame:
    types = ((text, pl.String), (instants, pl.Int64), (numbers, pl.Float64), (flags, pl.Boolean))
    schema = {name: dtype for names, dtype in types for name in names.split()}
    return pl.DataFrame(schema={"day": pl.Date, **schema})


@dataclass(frozen=True)
class ShiftLogs:
    """`empty` shows the frames' columns. Instants are in `calendar.microseconds`."""

    # The line's calendar: each stretch of work, break or unscheduled time.
    periods: pl.DataFrame
    # When each machine was in a planned state, within its own shifts.
    planned: pl.DataFrame
    # Its stops and its time without data. `starved_by` is a `name_key`, or NULL for the main line.
    stops: pl.DataFrame
    # `stopped_minutes` is down and setup, whether or not the log gives their times.
    times: pl.DataFrame
    # As in `station_units`: `counted` is NULL without counts, and `passed` without inspections.
    units: pl.DataFrame
    # The counts that name one machine of several.
    machine_units: pl.DataFrame
    # The good units that left the line, and the station at which they were counted.
    output: pl.DataFrame
    # How far into each shift a station's units are logged.
    counted: pl.DataFrame
    # Each machine's stops by day, totals included. What the logs leave open is NULL.
    tallies: pl.DataFrame

    has_calendar: bool = True
    micro_stop_minutes: float = 0.0

    @classmethod
    def empty(cls) -> Self:
        made = "units_made ideal_minutes"
        return cls(
            periods=_empty("shift", "start end floating_break_us", flags="is_scheduled is_break"),
            planned=_empty("machine", "start end"),
            stops=_empty("machine state reason starved_by", "start end"),
            times=_empty(
                "station machine shift", numbers="running_minutes waiting_minutes stopped_minutes"
            ),
            units=_empty("station shift product", numbers=f"{made} counted passed failed"),
            machine_units=_empty("machine shift product", numbers=made),
            output=_empty("station shift product", numbers="good_units"),
            counted=_empty("station shift", "until"),
            tallies=_empty(
                "station machine",
                numbers="running_minutes up_minutes unknown_minutes down_minutes "
                "micro_stop_minutes setup_minutes failures micro_stops setups",
            ),
        )

    def before(self, day: date) -> Self:
        """Only what was logged up to the day before."""
        frames: dict[str, Any] = {
            each.name: frame.filter(pl.col("day") < day)
            for each in fields(self)
            if isinstance(frame := getattr(self, each.name), pl.DataFrame)
        }
        return replace(self, **frames)
