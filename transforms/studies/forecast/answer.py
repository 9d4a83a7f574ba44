"""The one answer for a line: will a coming shift meet the demand, and what that rests on."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....reliability import Declined
from ....reliability.checks import OutOfRange
from ....reliability.forecast.chance import Figure
from ....reliability.forecast.outcomes import Outcomes
from ....reliability.forecast.scoring import TELLING_GAP
from ....reliability.lazy import cached_property
from ....schemas.catalog.answers import NO_HOURS
from ...instants import as_date
from ...phrases import counted
from ..estimate.extremes import refusing_extremes
from ..tables import listed, sentences
from .extent import silent_days_note
from .outlook import Basis, Outlook

_FEW_DAYS = 10
_MOST_SHIFTS = 0.9
_NOISE = 1e-12
_VERDICTS = {True: "On target", False: "Below target", None: "Too close to call"}


@dataclass(frozen=True)
class Answer:
    """`simulated` has the simulator's columns of line_reliability and line_throughput.

    `refusal` says why it has none.
    """

    outlook: Outlook
    simulated: dict[str, Any]
    refusal: str | None

    def row(self) -> dict[str, Any]:
        """That of line_forecasts."""
        line, logged = self.outlook.settings, self._logged
        return {
            "basis": self._basis,
            "demand_per_hour": line.demand_per_hour,
            **_columns("probability", self._share),
            **_columns("good_per_hour", self._per_hour),
            "logged_shifts": logged and int(logged.shifts.is_whole.sum()),
            "logged_share": self._logged_share,
            "target_reliability": line.target_reliability,
            "is_on_target": self._is_on_target,
            "fallback_reason": self._fallback,
            "gap_reason": self._gap,
            "answer": sentences(
                [
                    *self._forecast(),
                    self._record(),
                    self._gap,
                    self._source(),
                    self._fallback,
                    self._left_out,
                ]
            ),
        }

    @cached_property
    def _basis(self) -> Basis | None:
        if "throughput_per_hour" in self.simulated:
            with suppress(Declined, OutOfRange), refusing_extremes(self.outlook.model):
                return self.outlook.basis
        return "past_output" if self.outlook.past else None

    @property
    def _is_simulated(self) -> bool:
        return self._basis in ("replay", "model")

    @cached_property
    def _fallback(self) -> str | None:
        if self._is_simulated:
            return None
        if self.outlook.lacks_hours:
            return NO_HOURS
        with suppress(Declined, OutOfRange), refusing_extremes(self.outlook.model):
            if "throughput_per_hour" in self.simulated:
                return self.outlook.distrust
        return f"It is not simulated. {self.refusal or ''}".strip()

    @cached_property
    def _past(self) -> Outcomes | None:
        is_changed = self.outlook.after and "throughput_per_hour" in self.simulated
        return self.outlook.best if is_changed else self.outlook.past

    @cached_property
    def _logged(self) -> Outcomes | None:
        """A changed line has made nothing yet."""
        return None if self.outlook.after else self.outlook.logged.outcomes()

    @cached_property
    def _logged_share(self) -> float | None:
        demand = self.outlook.demand
        return self._logged.share(demand) if self._logged and demand else None

    @cached_property
    def _share(self) -> Figure | None:
        if (demand := self.outlook.demand) is None or self._basis is None:
            return None
        if not self._is_simulated:
            return self._past.share_meeting(demand) if self._past else None
        share = self._simulated("reliability", "reliability_low", "reliability_high")
        return self._holding(share, self._logged_share)

    @cached_property
    def _per_hour(self) -> Figure | None:
        if self._is_simulated:
            rate = self._simulated("throughput_per_hour", "throughput_low", "throughput_high")
            return self._holding(rate, self._logged.per_hour().value if self._logged else None)
        return self._past.per_hour() if self._past and not self.outlook.lacks_hours else None

    def _simulated(self, *columns: str) -> Figure | None:
        values: list[Any] = [self.simulated.get(column) for column in columns]
        return None if None in values else Figure(*values)

    def _holding(self, figure: Figure | None, logged: float | None) -> Figure | None:
        """A model from means has not been fitted to the logs, so it cannot rule them out."""
        if figure is None or logged is None or self._basis != "model":
            return figure
        return Figure(figure.value, min(figure.low, logged), max(figure.high, logged))

    @cached_property
    def _is_on_target(self) -> bool | None:
        share, target = self._share, self.outlook.settings.target_reliability - _NOISE
        if share is None or share.low < target <= share.high:
            return None
        is_met, logged = bool(share.value >= target), self._logged_share
        is_denied = logged is not None and (logged >= target) != is_met
        return None if is_denied and not self.outlook.changes else is_met

    @cached_property
    def _gap(self) -> str | None:
        share, logged, changes = self._share, self._logged_share, self.outlook.changes
        if share is None or logged is None:
            return None
        target = self.outlook.settings.target_reliability
        if abs(share.value - logged) <= TELLING_GAP and (share.value < target) == (logged < target):
            return None
        if not changes:
            return self._chance_gap()
        names = listed(dict.fromkeys(each.machine or each.station for each in changes))
        day = as_date(max(each.day for each in changes))
        return f"The forecast is for the line since {day}, after a lasting change at {names}."

    def _chance_gap(self) -> str:
        if self._logged and (best := self.outlook.best) and self._basis == "replay":
            replayed, logged = (int(each.shifts.is_whole.sum()) for each in (best, self._logged))
            if replayed < _MOST_SHIFTS * logged:
                return (
                    f"The replay has only the {replayed} shifts in which all machines are logged."
                )
        return "The gap between the two is within chance."

    @property
    def _left_out(self) -> str | None:
        return silent_days_note(self.outlook.logged) if self._basis == "past_output" else None

    @property
    def _period(self) -> str:
        return "shift" if self.outlook.logs.has_calendar or not self._logged else "working day"

    def _forecast(self) -> list[str]:
        line, share, rate, past = self.outlook.settings, self._share, self._per_hour, self._past
        said = []
        if share:
            value, low, high = (_percent(each, line.target_reliability) for each in share)
            said.append(
                f"{_VERDICTS[self._is_on_target]}: {value} of {self._period}s will make "
                f"{line.demand_per_hour:,.10g} good units an hour ({low} to {high}; the target is "
                f"{100 * line.target_reliability:g} %)"
            )
        if rate:
            span = f" ({_units(rate.low)} to {_units(rate.high)})" if rate.high < np.inf else ""
            said.append(f"Expect {_units(rate.value)} good units an hour{span}")
            if line.demand_per_hour is None:
                said.append("Add demand_per_hour to see how often a shift meets it")
        elif past:
            daily = past.shifts.by_day(past.totals[0]).mean()
            said.append(f"Expect {_units(daily)} good units on a day that is worked")
        return said or ["No forecast"]

    def _record(self) -> str | None:
        if self._logged is None or self._logged_share is None:
            return None
        count = int(self._logged.shifts.is_whole.sum())
        share = _percent(self._logged_share, self.outlook.settings.target_reliability)
        return f"Of {counted(count, 'logged ' + self._period)}, {share} met the demand"

    def _source(self) -> str | None:
        outlook = self.outlook
        if self._basis is None:
            return None if outlook.lacks_hours else "Its output is not logged"
        if self._basis == "model":
            return "This is a simulation from mean values, which misses bad days and long stops"
        shifts = outlook.history.shifts if self._is_simulated and outlook.history else None
        if shifts is None and outlook.past:
            shifts = outlook.past.shifts
        days = 0 if shifts is None else len(shifts.worked_days)
        source = "a replay" if self._is_simulated else "the past output"
        said = f"This is from {source} of {counted(days, 'logged day')}"
        if not self._is_simulated and outlook.changes:
            said += " since a lasting change"
        if not self._is_simulated and outlook.logged.counting_station is None:
            said += ", taken from running time since nothing counts it"
        return said + (", so it is rough" if days < _FEW_DAYS else "")


def _columns(name: str, figure: Figure | None) -> dict[str, float]:
    return dict(zip((name, f"{name}_low", f"{name}_high"), figure or (), strict=False))


def _percent(share: float, target: float) -> str:
    """Whole points, unless that would round it to nothing, everything or the target."""
    for digits in range(3):
        rounded = round(100 * share, digits)
        if all(abs(rounded - 100 * m) > 1e-9 or abs(share - m) < _NOISE for m in (0, 1, target)):
            break
    return f"{rounded:g} %"


def _units(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
