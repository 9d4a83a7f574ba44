"""The lasting changes in a set of logs, for the table `drifts` and for the forecast alike."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from ....reliability.forecast.drift import LASTING_DAYS, Step, lasting_steps
from ....reliability.forecast.history import LastingChange
from ....schemas.catalog.checks import empty
from ....schemas.catalog.drifts import DRIFTS
from ...instants import as_date
from ..shift_logs import ShiftLogs
from .measures import OUTPUT, YIELD, Track, tracks

# Changes of one cause are dated this many days apart at most.
_TOGETHER = 7


@dataclass(frozen=True)
class Drift:
    track: Track
    step: Step

    @property
    def subject(self) -> str:
        return self.track.machine or self.track.station

    @property
    def day(self) -> date:
        return as_date(self.step.day)

    @property
    def levels(self) -> tuple[float, float]:
        _, before, after = self.step
        return (1 - before, 1 - after) if self.track.watched is YIELD else (before, after)

    @property
    def is_better(self) -> bool:
        before, after = self.levels
        return (after > before) == self.track.watched.more_is_better

    @property
    def change(self) -> LastingChange:
        track = self.track
        return LastingChange(track.station, track.machine, track.watched.part, self.step.day)

    @property
    def sentence(self) -> str:
        watched = self.track.watched
        before, after = (_worded(level, watched.unit) for level in self.levels)
        said = f"From {self.day}, '{self.subject}' {watched.words.format(after)}"
        said += f", against {before} before."
        if self.track.series.day[-1] - self.step.day + 1 < LASTING_DAYS:
            said += " This is recent, and may still pass."
        return said


def _worded(level: float, unit: str) -> str:
    if unit == "share":
        return f"{100 * level:.1f} %"
    return f"{level:,.0f}" if level >= 10 else f"{level:.2g}"


def line_drifts(logs: ShiftLogs) -> list[Drift]:
    """Of the machines of one line, without what only follows from another station's change."""
    return _without_knock_on(_all_drifts(logs))


def drifts_table(logs: ShiftLogs, line_of: dict[str, str | None]) -> pl.DataFrame:
    """Of a whole plant's logs. `line_of` is by station."""
    by_line: dict[str | None, list[Drift]] = {}
    for drift in _all_drifts(logs):
        by_line.setdefault(line_of.get(drift.track.station), []).append(drift)
    rows = [
        _row(line, drift)
        for line, found in by_line.items()
        for drift in (_without_knock_on(found) if line else found)
    ]
    schema = empty(DRIFTS).drop("as_of").schema
    return pl.DataFrame(rows, schema=schema).sort("machine", "measure", "day")


def _all_drifts(logs: ShiftLogs) -> list[Drift]:
    return [Drift(track, step) for track in tracks(logs) for step in lasting_steps(track.series)]


def _without_knock_on(found: list[Drift]) -> list[Drift]:
    """A station that logs no waits seems slower when another holds it up.

    Where only such stations changed, the cause is unknown, and one row stands for them all.
    """

    def follows(drift: Drift, cause: Drift) -> bool:
        return (
            cause.track.station != drift.track.station
            and cause.is_better == drift.is_better
            and abs(cause.step.day - drift.step.day) <= _TOGETHER
        )

    kept = [drift for drift in found if not drift.track.hides_waits]
    causes = [*kept]
    doubtful = (drift for drift in found if drift.track.hides_waits)
    # The station that is nearest to its rated speed is the likeliest to set the pace.
    for drift in sorted(doubtful, key=lambda d: (d.track.watched is OUTPUT, -min(d.levels))):
        if not any(follows(drift, cause) for cause in causes):
            kept.append(drift)
            causes.append(drift)
    return kept


def _row(line: str | None, drift: Drift) -> dict[str, Any]:
    return {
        "machine": drift.subject,
        "measure": drift.track.watched.name,
        "day": drift.day,
        "line": line,
        "station": drift.track.station,
        **dict(zip(("before", "after"), drift.levels, strict=True)),
        "unit": drift.track.watched.unit,
        "is_better": drift.is_better,
        "summary": drift.sentence,
    }
