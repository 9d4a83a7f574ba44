"""What a replay needs of a line's timeline: when each machine was planned to work, and its stops.

Waits for other stations of the line are left out, since the simulator makes its own.
"""

from collections.abc import Sequence

import polars as pl

from ...schemas.states import PLANNED_STATES
from .timeline import CODES, NO_LABEL
from .tracing import TracedStation

_CAUSE = ("state", "reason_id", "starved_by_id")


def line_stops(
    timeline: pl.DataFrame, periods: pl.DataFrame, stations: Sequence[TracedStation]
) -> dict[str, pl.DataFrame]:
    """The rows of `planned_spans` and `stop_spans`. `stations` are in flow order."""
    station_of = {machine: s.station_id for s in stations for machine in s.machine_ids}
    machine, state, starved_by = pl.col("machine_id"), pl.col("state"), pl.col("starved_by_id")
    is_main = starved_by.is_in([NO_LABEL, *station_of, *station_of.values()])
    segments = (
        timeline.select("machine_id", "start", "end", *_CAUSE)
        .hstack(periods.select("day", "is_scheduled")[timeline["period"]])
        .filter("is_scheduled")
        .with_columns(
            station_id=machine.replace_strict(station_of, return_dtype=pl.Int32),
            starved_by_id=pl.when(is_main).then(NO_LABEL).otherwise(starved_by),
        )
    )
    is_stop = (
        state.is_in([CODES[name] for name in ("down", "setup", "idle", "no_data")])
        | (starved_by != NO_LABEL)
        | ((state == CODES["starved"]) & machine.is_in(stations[0].machine_ids))
        | ((state == CODES["blocked"]) & machine.is_in(stations[-1].machine_ids))
    )
    planned = segments.filter(state.is_in([CODES[name] for name in PLANNED_STATES]))
    return {
        "planned_spans": _joined(planned, ()),
        "stop_spans": _joined(segments.filter(is_stop), _CAUSE),
    }


def _joined(segments: pl.DataFrame, details: Sequence[str]) -> pl.DataFrame:
    """One row for each unbroken run of alike segments in a day."""
    keys = ("station_id", "machine_id", "day", *details)
    goes_on = pl.all_horizontal(
        pl.col("start") == pl.col("end").shift(), *(pl.col(k) == pl.col(k).shift() for k in keys)
    )
    is_first = ~goes_on.fill_null(False)
    return segments.select(
        pl.col(*keys, "start").filter(is_first),
        pl.col("end").filter(is_first.shift(-1, fill_value=True)),
    )
