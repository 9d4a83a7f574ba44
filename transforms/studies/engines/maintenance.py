"""The `maintenance` engine's study: can the line hold a demand rate within a repair budget?"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .... import reliability
from ....reliability.flow import highest_step, step_curve
from ....reliability.lazy import cached_property
from ....reliability.maintenance import rough_reliability
from ....schemas.catalog.lines import BUDGET_CURVES, MAINTENANCE_VECTORS
from .engine import Engine, Ranking, Stations

_MOST_VECTORS = 200
_MOST_EXACT_SECONDS = 0.025
_MOST_SUSPECTS = 10


class Maintenance(Engine):
    name = "maintenance"

    @property
    def budget(self) -> float:
        return self.model.settings.maintenance_budget or 0.0

    def answer(self) -> reliability.Result:
        return reliability.maintenance_reliability(self.stations, self.demand, self.budget)

    def evaluate(self, stations: Stations) -> reliability.Result:
        return self._at(stations, self.demand)

    def _at(self, stations: Stations, demand: float) -> reliability.Result:
        method = rough_reliability if self._rounds_costs else reliability.maintenance_reliability
        return method(stations, demand, self.budget)

    @cached_property
    def _exact_seconds(self) -> float:
        """The time goes with the number of distinct totals of repair cost."""
        totals = math.prod(len(station.own_capacity.levels) for station in self.stations)
        costs = np.concatenate([_costs(each, each.own_capacity.levels) for each in self.stations])
        if np.allclose(costs, costs.round(), rtol=0) and 0 < costs.max() < 1e15:
            step = math.gcd(*map(round, costs)) or 1
            totals = min(totals, int(min(costs.sum(), self.budget)) // step)
        return len(self.stations) * (1e-4 + 3e-8 * min(totals, 100_000))

    @property
    def _rounds_costs(self) -> bool:
        return self._exact_seconds > _MOST_EXACT_SECONDS

    def seconds_each(self) -> float:
        if not self._rounds_costs:
            return self._exact_seconds
        return sum(1e-4 + 5e-6 * len(station.own_capacity.levels) for station in self.stations)

    def limiting_station(self, result: reliability.Result, ranked: Ranking) -> str | None:
        """A station that always carries its load can still be the one that uses up the budget."""
        weakest = super().limiting_station(result, ranked)
        if not result.loads or not all(load.reliability for load in result.loads):
            return weakest
        suspects = dict.fromkeys(filter(None, [weakest, *(e.station.name for _, e in ranked)]))
        without = {
            name: self.evaluate([_sound(s) if s.name == name else s for s in self.stations])
            for name in list(suspects)[:_MOST_SUSPECTS]
        }
        gains = {
            name: round(each.reliability - self.baseline, 12) for name, each in without.items()
        }
        return max(
            (name for name in gains if gains[name] > 0), key=gains.__getitem__, default=weakest
        )

    def describe(self, result: reliability.Result) -> None:
        stations, demand, target = self.stations, self.demand, self.target

        def at_demand(other: float) -> float:
            return self._at(stations, other).reliability

        if self._rounds_costs:
            self.notes.append(
                "On so large a line the demand curve, highest_demand and the gains come from "
                "rounded repair costs"
            )
            self.add_curve(step_curve(stations, at_demand, None))
        else:
            self.add_curve(reliability.maintenance_curve(stations, self.budget))
        curve = reliability.budget_curve(stations, demand)
        self.notes.append(curve.note and f"As to budget_curves: {curve.note}")
        for budget, value in zip(curve.values, curve.reliabilities, strict=True):
            self.rows.add(BUDGET_CURVES, maintenance_budget=budget, reliability=value)
        smallest = reliability.smallest_budget(stations, demand, target)
        if smallest is None:
            most = reliability.flow_reliability(stations, demand).reliability
            self.notes.append(
                f"No budget reaches the target of {target:.4g}: capacity allows {most:.4g} at most"
            )
        self.columns |= {
            "required_budget": smallest,
            "highest_demand": highest_step(stations, at_demand, target),
        }
        try:
            self._add_vectors()
        except reliability.Declined as declined:
            self.notes.append(str(declined))

    def _add_vectors(self) -> None:
        found = reliability.minimal_vectors(self.stations, self.demand, self.budget, _MOST_VECTORS)
        for number, vector in enumerate(found.vectors, start=1):
            for position, (station, level) in enumerate(zip(self.stations, vector, strict=True), 1):
                self.rows.add(
                    MAINTENANCE_VECTORS,
                    vector=number,
                    station=station.name,
                    position=position,
                    capacity_per_hour=level,
                    restoration_cost=_costs(station, level),
                )
        if not found.is_complete:
            self.notes.append(f"Only the first {len(found.vectors)} minimal vectors are published")
            return
        self.columns["reliability_by_vectors"] = reliability.rsdp_reliability(
            self.stations, self.demand, self.budget
        )


def _sound(station: reliability.Station) -> reliability.Station:
    """As if neither its machines nor its feeders ever stopped."""
    return replace(
        station,
        capacity=reliability.Capacity([station.own_capacity.top], [1.0]),
        feeders=tuple(replace(feeder, mttr_minutes=0.0) for feeder in station.feeders),
    )


def _costs(station: reliability.Station, levels: ArrayLike) -> NDArray[np.float64]:
    """What it costs to restore a station from these levels."""
    top = station.own_capacity.top
    rate = station.rate_per_hour or top / station.machines or 1
    return np.asarray((top - np.asarray(levels)) / rate * (station.repair_cost or 0))
