"""The `order` engine's study: is an order finished with no breakdown at all?"""

import numpy as np

from .... import reliability
from ....reliability.order import slowest_cycle_minutes
from ....schemas.catalog.lines import CYCLE_TIME_CURVES
from .engine import Engine, Stations

_BOUNDLESS = 1e15


class Order(Engine):
    name = "order"
    needs = ("rate", "failures")
    kinds = ("failures", "quality", "feeder")

    def evaluate(self, stations: Stations) -> reliability.OrderResult:
        return reliability.order_reliability(stations, self.demand)

    def describe(self, result: reliability.Result) -> None:
        assert isinstance(result, reliability.OrderResult)
        self.columns["reliability_without_scrap"] = result.without_scrap
        stations = self.stations
        highest = reliability.highest_order_quantity(stations, self.target)
        if highest < _BOUNDLESS:
            self.columns["highest_demand"] = highest
        # Far enough to show both this order and the largest that reaches the target.
        end = 2 * max(self.demand, highest if highest < _BOUNDLESS else 0)
        quantities = np.union1d(np.arange(1, 51) * end / 50, [self.demand])
        self.add_curve(reliability.order_curve(stations, quantities))

        present = slowest_cycle_minutes(stations)
        curve = reliability.cycle_time_curve(stations, self.demand)
        for cycle, value in zip(curve.values, curve.reliabilities, strict=True):
            self.rows.add(
                CYCLE_TIME_CURVES,
                cycle_minutes=cycle,
                cycle_ratio=round(cycle / present, 9),
                reliability=value,
            )
        if any(station.rework_to is not None for station in self.stations):
            self.notes.append("This engine has no rework, and counts every defect as scrap")
