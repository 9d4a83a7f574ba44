"""The fitted replay of a line, and the changes that are tried on it.

Importing this module loads numba.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ....reliability.forecast.chance import Figure, Flags, Floats
from ....reliability.forecast.fit import Fitted, fit
from ....reliability.forecast.history import History
from ....reliability.forecast.outcomes import Outcomes
from ....reliability.forecast.servers import UNCHANGED, Change, defect_share
from ....reliability.lazy import cached_property
from ..engines.changes import Improvement
from ..estimate.model import LineModel, StationModel, without_resamples
from ..estimate.simulator import simulator_line

# A cause is the whole line's if this share of its minutes stopped several machines at once.
_MOSTLY_SHARED = 0.5


@dataclass(frozen=True)
class Variant:
    """The line as it is now, or with a `change`.

    `level` makes up for what is lost by stopping a part at random, rather than as it was logged.
    """

    model: LineModel
    fitted: Fitted
    change: Change = UNCHANGED
    level: float = 1.0

    @classmethod
    def fitted_to(cls, model: LineModel, history: History, work: float) -> Self:
        model = without_resamples(model)
        return cls(model, fit(simulator_line(model), history, work))

    @property
    def history(self) -> History:
        return self.fitted.replay.history

    @cached_property
    def outcomes(self) -> Outcomes:
        if self.change == UNCHANGED:
            return self.fitted.forecast()
        return self.run(len(self.fitted.as_logged.units))

    def run(self, passes: int) -> Outcomes:
        return self.fitted.run(passes, self.change).scaled(self.level)

    def gain_over(self, base: Self) -> Figure:
        """Good units an hour. Both stop the same parts at random, so that they run in step."""
        if not self.change.modelled:
            return self.outcomes.gain_over(base.outcomes)
        alike = replace(base.modelling(self.change.modelled), level=self.level)
        return self.outcomes.gain_over(alike.outcomes)

    def making(self, product: str) -> Self:
        return replace(self, change=replace(self.change, product=product))

    def modelling(self, names: Collection[str]) -> Self:
        modelled = self.change.modelled.union(names)
        return replace(self, change=replace(self.change, modelled=modelled))

    def with_model(self, model: LineModel) -> Self:
        """Its rates, buffers, machines and random stops. The logged stops and yields stay."""
        return replace(self, model=model, change=replace(self.change, line=simulator_line(model)))

    def shortened(self, stations: Collection[str], causes: Collection[int], factor: float) -> Self:
        lengths = {name: dict(factors) for name, factors in self.change.lengths.items()}
        for station in stations:
            own = lengths.setdefault(station, {})
            own |= {cause: own.get(cause, 1.0) * factor for cause in causes}
        return replace(self, change=replace(self.change, lengths=lengths))

    def improved(self, each: Improvement) -> Self:
        name, variant = each.station.name, self.with_model(self.model.with_station(each.station))
        if each.feeder:
            return variant.modelling([each.feeder])
        if each.change == "halve_repair_time":
            return variant._with_repairs(name, 0.5, ~self.is_line_wide)
        if each.change == "halve_defects":
            line = self.change.line or self.fitted.replay.line
            now = defect_share(self.history, line.stations[each.position])
            return variant._with_defects(name, self.change.defects.get(name, now) / 2)
        return variant

    def changed_to(self, after: LineModel) -> Self:
        """What differs from the model is a value that was set, and beats the logs."""
        after = without_resamples(after)
        variant, modelled = self.with_model(after), set()
        for old, new in zip(self.model.stations, after.stations, strict=True):
            if new.qualified_rate[0] != old.qualified_rate[0]:
                variant = variant._with_defects(new.name, 1 - float(new.qualified_rate[0]))
            if _means(new) != _means(old):
                if self._failures(old.name, is_now=True)[0] and None not in _means(old):
                    variant = variant._with_failures(old, new)
                else:
                    modelled.add(new.name)
            modelled |= {
                now.name
                for was, now in zip(old.feeders, new.feeders, strict=True)
                if (was.rate, was.buffer, was.failures and was.failures.means)
                != (now.rate, now.buffer, now.failures and now.failures.means)
            }
        if not modelled:
            return variant
        at_random = self.modelling(modelled).outcomes.totals.sum()
        level = float(self.outcomes.totals.sum() / at_random) if at_random else 1.0
        return replace(variant.modelling(modelled), level=level)

    @cached_property
    def lost_hours(self) -> dict[str, Floats]:
        """By station and cause: the share of a machine's time that it takes now."""
        count = len(self.history.causes)
        return {
            station: np.mean(shares, axis=0) + self._lost_at_feeders(station)
            for station in self.history.stations
            if (
                shares := [
                    np.bincount(stops.cause, stops.hours, count) / hours
                    for stops, hours in self.fitted.replay.stops_now(station)
                ]
            )
        }

    def _lost_at_feeders(self, station: str) -> Floats:
        history = self.history
        lost = np.zeros(len(history.causes))
        for feeder in self.model.station(station).feeders:
            if stops := history.feeders.get(feeder.name):
                np.add.at(lost, stops.cause, stops.hours / history.edges[-1])
        return lost / self.model.station(station).machine_count

    @cached_property
    def is_line_wide(self) -> Flags:
        """By cause: whether it mostly stops several stations at once."""
        count = len(self.history.causes)
        shared, whole = np.zeros(count), np.zeros(count)
        for station in self.history.stations:
            for stops, _ in self.fitted.replay.stops_now(station):
                shared += np.bincount(stops.cause, stops.hours * stops.is_shared, count)
                whole += np.bincount(stops.cause, stops.hours, count)
        stations = sum(lost > 0 for lost in self.lost_hours.values())
        return np.asarray((shared > _MOSTLY_SHARED * whole) & (stations > 1))

    @cached_property
    def _is_failure(self) -> Flags:
        return np.array([cause.is_failure for cause in self.history.causes], bool)

    def _failures(self, station: str, is_now: bool) -> tuple[float, float]:
        """Failures for an hour without one, and the hours that they take."""
        replay = self.fitted.replay
        if not is_now:
            replay = replace(replay, history=replace(self.history, changes=()))
        count = down = up = 0.0
        for stops, hours in replay.stops_now(station):
            repairs = stops.hours[self._is_failure[stops.cause]]
            count, down, up = count + len(repairs), down + repairs.sum(), up + hours - repairs.sum()
        return (count / up, down / up) if up > 0 else (0.0, 0.0)

    def _with_defects(self, station: str, share: float) -> Self:
        defects = {**self.change.defects, station: share}
        return replace(self, change=replace(self.change, defects=defects))

    def _with_repairs(self, station: str, factor: float, which: Flags) -> Self:
        if station not in self.lost_hours:
            return self
        causes = np.flatnonzero(self._is_failure & which)
        down = float(self.lost_hours[station][causes].sum())
        return self.shortened([station], causes.tolist(), self._less_often_down(factor, down))

    def _less_often_down(self, factor: float, down: float) -> float:
        """A machine that is up for longer fails more often, which takes back some of the gain."""
        if factor >= 1 or self.model.settings.failure_clock != "time":
            return factor
        return factor / (1 - down * (1 - factor))

    def _with_failures(self, old: StationModel, new: StationModel) -> Self:
        """The model's means are the window's, while the replay has the station as it is now."""
        assert old.failures and new.failures
        (often, odds), (often_then, odds_then) = (
            self._failures(old.name, n) for n in (True, False)
        )
        variant = self
        if (ratio := float(new.failures.per_minute[0] / old.failures.per_minute[0])) != 1:
            factor = self._less_often_down(ratio * often_then / often, odds / (1 + odds))
            frequency = {**self.change.frequency, old.name: factor}
            variant = replace(variant, change=replace(variant.change, frequency=frequency))
        if (ratio := float(new.failures.minutes[0] / old.failures.minutes[0])) != 1:
            factor = ratio * (odds_then / often_then) / (odds / often)
            variant = variant._with_repairs(old.name, factor, self._is_failure)
        return variant


def _means(station: StationModel) -> tuple[float, float] | tuple[None, None]:
    return station.failures.means if station.failures else (None, None)
