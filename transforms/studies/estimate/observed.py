"""What a line really made, shift by shift, to set beside the simulation."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..window import Window
from .logs import StationLog
from .model import StationModel

# Inspections that cover less of the counted output than this are taken for samples.
_WHOLE_OUTPUT = 0.9
# A shift that is logged for less of its length than this is no test of the demand.
_WHOLE_SHIFT = 0.5


@dataclass(frozen=True)
class Output:
    """The good units and the planned hours of each logged shift of a line's last station."""

    shift_hours: float
    good_units: NDArray[np.float64]
    hours: NDArray[np.float64]
    per_hour: float | None
    note: str | None

    @classmethod
    def of(cls, last: StationModel, log: StationLog, window: Window) -> Self:
        # Without a calendar a day has 24 working hours, of which a line may work any number.
        length = "working_minutes" if window.shift_logs.has_calendar else "logged_minutes"
        lengths = window.output[length].cast(pl.Float64).drop_nulls().to_numpy()
        lengths = np.sort(lengths[lengths > 0])
        shift_minutes = lengths[len(lengths) // 2] if len(lengths) else window.shift_minutes

        rows = window.output.filter(pl.col("station") == last.name).sort("day", "shift")
        made, passed, logged, working = (
            rows[column].cast(pl.Float64).fill_null(0).to_numpy()
            for column in ("units_made", "good_units", "logged_minutes", "working_minutes")
        )
        expected = made * last.qualified_rate[0]
        good = passed if passed.sum() >= _WHOLE_OUTPUT * expected.sum() else expected
        minutes = logged if logged.any() else working
        # A day with no count at all is a gap in the log, while an empty shift in it is a bad shift.
        is_counted = rows.select(pl.col("units_made").is_not_null().any().over("day")).to_series()
        kept = (minutes > 0) & is_counted.to_numpy().astype(bool)
        good, hours = good[kept], minutes[kept] / 60
        per_hour, note = (
            (float(good.sum() / hours.sum()), None) if kept.any() else _from_states(last, log)
        )
        return cls(float(shift_minutes) / 60, good, hours, per_hour, note)

    @property
    def unobserved(self) -> Self:
        """For a changed line, which has the same shifts but has made nothing yet."""
        return replace(self, good_units=np.empty(0), hours=np.empty(0), per_hour=None, note=None)

    def share_meeting(self, demand_per_hour: float) -> float | None:
        is_whole = self.hours >= _WHOLE_SHIFT * self.shift_hours
        is_met = self.good_units >= demand_per_hour * self.hours - 1e-9
        return float(is_met[is_whole].mean()) if is_whole.any() else None


def _from_states(last: StationModel, log: StationLog) -> tuple[float | None, str | None]:
    if log.times is None or last.speed is None:
        return None, None
    running = log.times["running_minutes"][0] / log.times["planned_minutes"][0]
    note = (
        f"Station '{last.name}' logs no counts or inspections, so observed_per_hour is its "
        "running time at the rated speed"
    )
    return float(running * last.speed * last.other_stops.pace * last.qualified_rate[0]), note
