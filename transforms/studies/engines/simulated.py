"""The simulator's study of a line from its means, where there are no logs to replay."""

from collections.abc import Sequence
from contextlib import suppress
from math import hypot
from typing import Any

import numpy as np

from ....reliability import simulation
from ....reliability.forecast.chance import Figure
from ....reliability.simulation.effort import run_length
from ....schemas.catalog.lines import DEMAND_CURVES
from ..estimate import simulator
from ..estimate.evidence import Evidence
from ..estimate.feeders import FeederMethods
from ..estimate.model import LineModel, StationModel, without_resamples
from ..estimate.observed import Output
from ..estimate.resampling import reach
from ..estimate.simulator import effort, simulator_line
from ..tables import Rows, listed
from .bottleneck import Bottleneck, bottleneck_columns, bottleneck_note, find_bottleneck, with_all
from .changes import Improvement, improvements
from .engine import add_improvement
from .sensitivity import add_sensitivity, throughput_columns

CHANGES = ("halve_repair_time", "add_speed", "add_buffer_place", "halve_defects")
MOST_IMPROVEMENTS = 60
_FEWER_IMPROVEMENTS = (32, 16, 8)
_RESAMPLES = 30
_TELLING_GAP = 0.05


class Simulation:
    """One long run of the line, and the shorter ones around it. It adds to `notes` as it goes."""

    def __init__(
        self,
        model: LineModel,
        output: Output,
        evidence: Evidence,
        rows: Rows,
        notes: list[str | None],
    ) -> None:
        self.model, self.output, self.evidence, self.rows = model, output, evidence, rows
        self.line = simulator_line(model)
        self.performance = simulation.simulate(
            self.line, effort(simulator.THROUGHPUT, self.model), output.shift_hours
        )
        self.notes = notes
        notes += [self.performance.note, *evidence.simulation_caveats]
        self.bottleneck: Bottleneck | None = None

    def throughput(self) -> dict[str, Any]:
        rate, observed = self.performance.throughput_per_hour, self.output.per_hour
        if observed and abs(rate.value / observed - 1) > _TELLING_GAP:
            message = (
                f"The simulation of line '{self.model.settings.name}' makes {rate.value:.4g} an "
                f"hour and its logs show {observed:.4g}. Setups, idle time and micro-stops are "
                "simulated as random stops; check the rates, the buffers and the counts."
            )
            self.evidence.report("simulation_off", "warning", self.model.settings.name, message)
            self.notes.append(message)
        self.notes += [unrated_feeders_note(self.model), bottleneck_note(self.bottleneck)]
        return {
            **throughput_columns(_figure(rate)),
            **bottleneck_columns(self.bottleneck),
            "simulated_hours": self.performance.hours,
            "warm_up_hours": self.performance.warm_up_hours,
        }

    def reliability(self, demand: float, notes: list[str | None]) -> dict[str, Any]:
        """The columns of the `simulated` engine."""
        performance, target = self.performance, self.model.settings.target_reliability
        share = performance.share_of_shifts_meeting(demand)
        if share is None:
            return {}
        trust = self.evidence.trust(("failures", "quality", "feeder"))
        notes.append(f"A shift is {self.output.shift_hours:.4g} working hours")
        resampled = None
        if trust.days is not None:
            with suppress(simulation.EffortError):
                resampled = self._shares_in_resamples(demand, trust.days)
        if resampled is None:
            notes.append("The interval allows for the simulation's own error alone")
        if trust.columns:
            notes += trust.notes
        value = share.value
        least, most = resampled or (value, value)
        self._add_curve(demand)
        return trust.columns | {
            "reliability": value,
            "reliability_low": max(value - hypot(value - share.low, value - least), 0),
            "reliability_high": min(value + hypot(share.high - value, most - value), 1),
            "highest_demand": performance.demand_met_in(target),
            "limiting_station": self.bottleneck and self.bottleneck.changes[0].station.name,
        }

    def _share(self, demand: float) -> float:
        share = self.performance.share_of_shifts_meeting(demand)
        return share.value if share else 0.0

    def _shares_in_resamples(self, demand: float, days: int) -> tuple[float, float]:
        """A short run pins down a resample's mean output, but not its share of good shifts.

        So the long run's shifts stand in, each with its loss against the best shift scaled as
        the mean loss is.
        """
        lines = [simulator_line(self.model, draw) for draw in range(1, _RESAMPLES + 1)]
        gains = simulation.compare(
            self.line, lines, effort(simulator.RESAMPLES, self.model)
        ).gains_per_hour
        margin = reach(days, _RESAMPLES) * float(np.std([gain.value for gain in gains], ddof=1))
        best = self.performance.demand_met_in(1 / self.performance.shifts) or 0.0
        loss = best - self.performance.throughput_per_hour.value
        if loss <= 0 or demand > best:
            return self._share(demand + margin), self._share(demand - margin)
        scale = float(np.exp(min(margin / loss, 10)))
        room = best - demand
        return self._share(best - room / scale), self._share(best - room * scale)

    def _add_curve(self, demand: float) -> None:
        least = self.performance.demand_met_in(0.999) or 0.0
        most = self.performance.demand_met_in(1 / self.performance.shifts) or 0.0
        for each in demands_to_plot(least, most, demand):
            self.rows.add(
                DEMAND_CURVES, engine="simulated", demand=each, reliability=self._share(each)
            )

    def rank_improvements(self) -> None:
        model = without_resamples(self.model)
        tried = improvements(model, CHANGES)
        work = effort(simulator.IMPROVEMENTS, self.model)
        most = self._affordable(min(len(tried), MOST_IMPROVEMENTS), work)
        if len(tried) > most:
            self.notes.append(
                f"Only {most} of {len(tried)} improvements were tried, at the stations that wait "
                "least"
            )
            tried.sort(key=lambda each: self._waiting(each.station))
            del tried[most:]
        variants = [simulator_line(model.with_station(each.station)) for each in tried]
        compared = simulation.compare(self.line, variants, work, self.output.shift_hours)
        if compared.base.note:
            self.notes.append(f"For the improvements, {compared.base.note}")
        ranked = sorted(
            zip(tried, compared.gains_per_hour, compared.variants, strict=True),
            key=lambda entry: -entry[1].value,
        )
        for rank, (each, gain, variant) in enumerate(ranked, start=1):
            add_improvement(
                self.rows,
                self.evidence,
                "simulated",
                rank,
                each,
                reliability_gain=self._share_gained(compared.base, variant, gain),
                gain_per_hour=gain.value,
                gain_low=gain.low,
                gain_high=gain.high,
            )

        def joint_gain(changes: Sequence[Improvement]) -> Figure:
            together = [simulator_line(with_all(model, changes))]
            brief = effort(simulator.JOINT_GAIN, model)
            return _figure(simulation.compare(self.line, together, brief).gains_per_hour[0])

        waiting = {station.name: self._waiting(station) for station in model.stations}
        gains = [(each, _figure(gain)) for each, gain, _ in ranked]
        self.bottleneck = find_bottleneck(gains, waiting, joint_gain)

    def _affordable(self, wanted: int, work: simulation.Effort) -> int:
        """On a line too long to run that many changes at all, as many as can be run well."""
        for count in (wanted, *_FEWER_IMPROVEMENTS):
            with suppress(simulation.EffortError):
                length = run_length([self.line] * (count + 1), work, self.output.shift_hours)
                if count == wanted or length.note is None:
                    break
        return count

    def _share_gained(
        self,
        base: simulation.Performance,
        variant: simulation.Performance,
        units: simulation.Estimate,
    ) -> float | None:
        """None unless the short runs tell both it and the gain in `units` from chance."""
        demand = self.model.settings.demand_per_hour
        if demand is None or (share := variant.share_gained_over(base, demand)) is None:
            return None
        is_clear = min(share.low, units.low) > 0 or max(share.high, units.high) < 0
        if not is_clear and share.low != share.high:
            return None
        now = self._share(demand)
        return min(max(share.value, -now), 1 - now) + 0

    def _waiting(self, station: StationModel) -> float:
        shares = self.performance.stations[station.name]
        by_feeders = sum(self.performance.feeders[f.name].share for f in station.feeders)
        return shares.blocked + shares.starved - by_feeders

    def add_sensitivity(self, feeders: list[FeederMethods]) -> None:
        starved = {name: each.share for name, each in self.performance.feeders.items()}
        base = _figure(self.performance.throughput_per_hour)
        self.notes.append(add_sensitivity(self.model, feeders, starved, base, self.rows))


def _figure(estimate: simulation.Estimate) -> Figure:
    return Figure(estimate.value, estimate.low, estimate.high)


def unrated_feeders_note(model: LineModel) -> str | None:
    if not (unrated := [feeder.name for feeder in model.feeders if feeder.rate is None]):
        return None
    return (
        f"Without a rate_per_hour, feeder {listed(unrated)} is taken to be as fast as its "
        "station, also when that is made faster"
    )


def demands_to_plot(least: float, most: float, demand: float) -> list[float]:
    demands = np.linspace(0.95 * min(least, demand), 1.02 * max(most, demand), 50)
    return [float(each) for each in np.union1d(demands[demands > 0], [demand])]
