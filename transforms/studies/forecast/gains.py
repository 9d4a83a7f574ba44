"""What to fix: each change, and each reason for stops, by the good units that the line gains."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import hypot
from typing import Any

import numpy as np

from ....reliability.forecast.chance import Figure
from ....reliability.forecast.outcomes import Outcomes
from ....reliability.lazy import cached_property
from ....schemas.catalog.lines import REASON_GAINS
from ..engines.bottleneck import Bottleneck, find_bottleneck, with_all
from ..engines.changes import Improvement, improvements, with_buffer
from ..engines.engine import add_improvement
from ..engines.simulated import CHANGES, MOST_IMPROVEMENTS
from ..estimate.evidence import Evidence
from ..estimate.model import LineModel
from ..estimate.resampling import Draws
from ..tables import Rows
from .variants import Variant

_WORK = 28e6
_MOST_REASONS = 15
_MOST_PASSES = 16
_Z_90 = 1.645
# The logs do not tell when later stops would have come, had the earlier ones been shorter.
_DOUBT_IN_SHORTER_STOPS = 0.08
_LOSSES = {"down": "stops", "setup": "setups", "idle": "idle time"}


@dataclass(frozen=True)
class _Reason:
    """`share` is of a machine's time. Without a `station` it stops the whole line."""

    station: str | None
    state: str
    reason: str | None
    feeder: str | None
    causes: tuple[int, ...]
    share: float

    @property
    def action(self) -> str:
        lost_to = self.reason or f"{_LOSSES.get(self.state, 'waits')} without a reason"
        if self.feeder:
            lost_to = f"waiting for {self.feeder}" + (f" ({self.reason})" if self.reason else "")
        place = f"at {self.station}" if self.station else "on the whole line"
        return f"halve the time lost to {lost_to} {place}"


@dataclass
class Gains:
    """All variants take the same passes as the line itself. `resampled` has the model's draws."""

    base: Variant
    resampled: LineModel
    evidence: Evidence
    rows: Rows
    notes: list[str | None]

    def __post_init__(self) -> None:
        self._bases: dict[frozenset[str], Outcomes] = {}

    @cached_property
    def _tried(self) -> list[Improvement]:
        tried = improvements(self.base.model, CHANGES)
        if len(tried) > MOST_IMPROVEMENTS:
            self.notes.append(
                f"Only {MOST_IMPROVEMENTS} of {len(tried)} improvements were tried, at the "
                "stations that wait least"
            )
            tried.sort(key=lambda each: self._waiting[each.station.name])
        return tried[:MOST_IMPROVEMENTS]

    @cached_property
    def _waiting(self) -> dict[str, float]:
        """The logged share in which each station waits for the others; 0 where that is unknown."""
        shares = self.evidence.waiting
        return {
            station.name: sum(shares.get(station.name, {}).values())
            - sum(shares.get(f.name, {}).get("starved_share", 0) for f in station.feeders)
            for station in self.base.model.stations
        }

    @cached_property
    def _passes(self) -> int:
        count = len(self._tried) + len(self._reasons) + 2
        return min(self.base.fitted.passes(_WORK / count), _MOST_PASSES)

    def _gain(self, variant: Variant, doubt: float = 0.0, part: float = 1.0) -> dict[str, Any]:
        """`doubt` is the share by which chance that the replay does not hold may move the gain."""
        modelled = variant.change.modelled
        if modelled not in self._bases:
            self._bases[modelled] = self.base.modelling(modelled).run(self._passes)
        before, after = self._bases[modelled], variant.run(self._passes)
        gain = after.gain_over(before)
        value = part * gain.value
        margin = hypot(part * (gain.high - gain.value), doubt * value)
        columns = {"gain_per_hour": value, "gain_low": value - margin, "gain_high": value + margin}
        if (demand := self.base.model.settings.demand_per_hour) is None:
            return columns
        share, now = after.share_gained_over(before, demand), self.base.outcomes.share(demand)
        is_clear = min(share.low, gain.low) > 0 or max(share.high, gain.high) < 0
        if is_clear or share.low == share.high:
            columns["reliability_gain"] = min(max(part * share.value, -now), 1 - now) + 0
        return columns

    def _gain_of(self, each: Improvement) -> dict[str, Any]:
        station, lot = self.resampled.stations[each.position], self.base.fitted.replay.lot
        doubt = 0.0
        if each.feeder:
            failures = next(f.failures for f in station.feeders if f.name == each.feeder)
            doubt = _doubt(failures.odds) if failures else 0.0
        elif each.change == "halve_repair_time":
            doubt = _DOUBT_IN_SHORTER_STOPS
        elif each.change == "halve_defects":
            doubt = _doubt(1 - station.qualified_rate)
        if each.change == "add_buffer_place":
            # Where units move in lots, one place is its part of a place for a lot.
            each = with_buffer(self.base.model, each, lot)
            return self._gain(self.base.improved(each), doubt, 1 / lot)
        return self._gain(self.base.improved(each), doubt)

    def rank_changes(self) -> Bottleneck | None:
        gains = [(each, self._gain_of(each)) for each in self._tried]
        gains.sort(key=lambda pair: -pair[1]["gain_per_hour"])
        for rank, (each, columns) in enumerate(gains, start=1):
            add_improvement(self.rows, self.evidence, "simulated", rank, each, **columns)

        def joint_gain(changes: Sequence[Improvement]) -> Figure:
            return _figure(self._gain(self.base.with_model(with_all(self.base.model, changes))))

        ranked = [(each, _figure(columns)) for each, columns in gains]
        return find_bottleneck(ranked, self._waiting, joint_gain)

    @cached_property
    def _reasons(self) -> list[_Reason]:
        """Those that may cost most: a stop costs little where the station would have waited."""
        causes, lost = self.base.history.causes, self.base.lost_hours
        found: dict[tuple[str | None, str, str | None, str | None], dict[int, float]] = {}
        for station, shares in lost.items():
            for index in np.flatnonzero(shares).tolist():
                cause, is_wide = causes[index], self.base.is_line_wide[index]
                if cause.state != "planned_stop":
                    key = (None if is_wide else station, cause.state, cause.reason, cause.feeder)
                    own = found.setdefault(key, {})
                    own[index] = own.get(index, 0) + shares[index] / (len(lost) if is_wide else 1)
        reasons = [_Reason(*key, tuple(own), sum(own.values())) for key, own in found.items()]
        least = min(self._waiting.values())

        def promise(each: _Reason) -> float:
            slack = self._waiting[each.station] - least if each.station else 0
            return each.share / (1 + 10 * slack)

        return sorted(reasons, key=promise, reverse=True)[:_MOST_REASONS]

    def rank_reasons(self) -> None:
        gains = []
        for each in self._reasons:
            stations = [each.station] if each.station else [*self.base.lost_hours]
            variant = self.base.shortened(stations, each.causes, 0.5)
            gains.append((each, self._gain(variant, _DOUBT_IN_SHORTER_STOPS)))
        gains.sort(key=lambda pair: -pair[1]["gain_per_hour"])
        for rank, (each, columns) in enumerate(gains, start=1):
            self.rows.add(
                REASON_GAINS,
                rank=rank,
                station=each.station,
                state=each.state,
                reason=each.reason or each.feeder or "(no reason)",
                feeder=each.feeder,
                action=each.action,
                time_share=min(each.share, 1),
                **columns,
            )


def _doubt(draws: Draws) -> float:
    return _Z_90 * float(np.std(draws[1:]) / draws[0]) if len(draws) > 1 and draws[0] else 0.0


def _figure(columns: dict[str, Any]) -> Figure:
    return Figure(columns["gain_per_hour"], columns["gain_low"], columns["gain_high"])
