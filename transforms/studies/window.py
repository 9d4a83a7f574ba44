"""What the logs say about the lines' stations over one window: the input of the engines."""

from dataclasses import dataclass, field
from datetime import date
from typing import Self

import polars as pl

from ...schemas.states import STATES
from .schedule import Schedule
from .shift_logs import ShiftLogs

_PLACE = {"line": pl.String, "station": pl.String, "day": pl.Date}


def _empty(text: tuple[str, ...] = (), numbers: tuple[str, ...] = ()) -> pl.DataFrame:
    return pl.DataFrame(
        schema={**_PLACE, **dict.fromkeys(text, pl.String), **dict.fromkeys(numbers, pl.Float64)}
    )


MACHINE_SUMS = (
    *(f"{state}_minutes" for state in STATES),
    *("micro_stop_minutes", "failures", "micro_stops", "setups", "idles"),
)
LOSS_SUMS = ("totals", "untimed", "uncounted", "uncounted_others")
STARVATION_SUMS = ("starved_minutes", "starvations")
INSPECTION_SUMS = (
    *("passed", "failed", "reworked", "failed_with_reworked"),
    *("rework_passed", "rework_failed"),
)


@dataclass(frozen=True)
class Window:
    """Additive sums by production day, so that whole days can be resampled.

    Names are spelled as in plant.toml. Unscheduled time is left out, and so are days on which a
    machine or station has nothing logged. Every frame may be empty.
    """

    as_of: date

    # line, station, machine, day, <state>_minutes for each of STATES, micro_stop_minutes (part of
    # down_minutes), failures (without micro-stops), micro_stops, setups (stretches), idles
    machines: pl.DataFrame

    # line, station, day, starved_by (a `name_key`; "" is the main line), starved_minutes,
    # starvations; summed over the station's machines
    starvations: pl.DataFrame

    # line, station, day, starved_by (never ""), minutes: one row for each unbroken stretch in
    # which a feeder starved a machine. Calibration tells a slow feeder from a failing one by these.
    starvation_lengths: pl.DataFrame

    # line, station, day, passed, failed (first pass), reworked, failed_with_reworked (the failed
    # in rows that give `reworked`), rework_passed, rework_failed (second pass)
    inspections: pl.DataFrame

    # line, station, day, start, end (in `calendar.microseconds`), machines_up (the sum of
    # speed_share over the machines that are up). Time in which a machine has no data, or all are
    # in a planned stop, has no row.
    capacity: pl.DataFrame

    # line, station, day, shift, units_made (counts, or else all inspected units; NULL with
    # neither), good_units (passed in either pass; NULL without inspections), logged_minutes (the
    # mean planned minutes of the station's machines; 0 without a state log), working_minutes
    # (the shift without its breaks)
    output: pl.DataFrame

    # line, station, rate (units an hour of one machine, for the window's products), units (that
    # it rests on; 0 where nothing was made), unrated_units (left out for want of a rate)
    rates: pl.DataFrame

    # line, station, day, totals (rows that have no clock times), untimed (rows and stops without a
    # length), uncounted (rows of down time without a number of stops), uncounted_others (the same
    # of other states). `machines` has what is known of them, and `capacity` has none of them.
    losses: pl.DataFrame

    # The calendar's usual shift without its breaks, for a line with no shift in `output`.
    shift_minutes: float = 480.0

    shift_logs: ShiftLogs = field(default_factory=ShiftLogs.empty)
    schedule: Schedule | None = None

    @classmethod
    def empty(cls, as_of: date) -> Self:
        """A window in which nothing is logged, so that declared values stand in everywhere."""
        return cls(
            as_of,
            machines=_empty(("machine",), MACHINE_SUMS),
            starvations=_empty(("starved_by",), STARVATION_SUMS),
            starvation_lengths=_empty(("starved_by",), ("minutes",)),
            inspections=_empty((), INSPECTION_SUMS),
            capacity=_empty((), ("start", "end", "machines_up")).cast(
                {"start": pl.Int64, "end": pl.Int64}
            ),
            output=_empty(
                ("shift",), ("units_made", "good_units", "logged_minutes", "working_minutes")
            ),
            rates=_empty((), ("rate", "units", "unrated_units")).drop("day"),
            losses=_empty((), LOSS_SUMS),
        )
