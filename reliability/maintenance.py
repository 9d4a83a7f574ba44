"""Can the line hold a demand rate within a repair budget? After Chang (2016), by convolution."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .capacity import Floats, Numbers
from .checks import Declined, check_count, check_not_negative, least_accepted, without_noise
from .costs import Costs, roughly_within, total_cost
from .flow import flow_reliability, highest_step, step_curve
from .results import Curve, Result
from .station import Station

MOST_STATIONS = 1_000
_NEGLIGIBLE_GAP = 1e-12


@dataclass(frozen=True, eq=False)
class Repairs:
    """The levels at which a station carries its load, ascending, and the repair cost at each.

    A level's probability includes that the feeders carry the load too.
    """

    levels: Floats
    costs: Floats
    probabilities: Floats


def maintenance_reliability(
    stations: Sequence[Station], demand_per_hour: float, budget: float
) -> Result:
    """The probability that the line holds the demand and all that is down can be repaired.

    Where the figure is not exact, it is the lower of two rigorous `bounds`.

    Args:
        stations: The line, in flow order.
        demand_per_hour: Good units an hour out of the last station.
        budget: The most that the repairs of all that is down may cost, in the money of
            `repair_cost`.

    Example:
        >>> two = Capacity([0, 30, 60], [0.01, 0.18, 0.81])
        >>> press = Station("press", capacity=two, machines=2, repair_cost=500)
        >>> round(maintenance_reliability([press], 30, budget=499).reliability, 4)  # both up
        0.81
        >>> round(maintenance_reliability([press], 30, budget=500).reliability, 4)  # or one down
        0.99
    """
    check_not_negative("budget", budget)
    flow = flow_reliability(stations, demand_per_hour)
    low, high = (
        min(flow.reliability, float(total.within(np.array([budget]))[0]))
        for total in _totals(stations, flow, budget)
    )
    if high - low > _NEGLIGIBLE_GAP:
        return replace(flow, reliability=low, bounds=(low, high), note=_inexact(high - low))
    return replace(flow, reliability=low)


def rough_reliability(stations: Sequence[Station], demand_per_hour: float, budget: float) -> Result:
    """The same from rounded costs, for the hundreds of variants of a long line in a study."""
    flow = flow_reliability(stations, demand_per_hour)
    within = roughly_within(_parts(stations, flow), budget)
    return replace(flow, reliability=min(flow.reliability, within))


def maintenance_curve(
    stations: Sequence[Station], budget: float, demands: Numbers | None = None
) -> Curve:
    """Reliability against demand, within one budget.

    Args:
        stations: The line, in flow order.
        budget: The most that the repairs of all that is down may cost, in the money of
            `repair_cost`.
        demands: Good units an hour. By default, from near 0 to just past the most the line can do.

    Example:
        >>> two = Capacity([0, 30, 60], [0.01, 0.18, 0.81])
        >>> press = Station("press", capacity=two, machines=2, repair_cost=500)
        >>> [round(each, 4) for each in maintenance_curve([press], 500, [30, 60]).reliabilities]
        [0.99, 0.81]
    """
    gaps = [0.0]

    def reliability(demand: float) -> float:
        result = maintenance_reliability(stations, demand, budget)
        if result.bounds:
            gaps.append(result.bounds[1] - result.bounds[0])
        return result.reliability

    curve = step_curve(stations, reliability, demands)
    return replace(curve, note=_inexact(max(gaps)))


def highest_maintenance_demand(
    stations: Sequence[Station], budget: float, target: float = 0.9
) -> float:
    """The highest demand an hour that is met within the budget at the target; 0 if none is.

    Args:
        stations: The line, in flow order.
        budget: The most that the repairs of all that is down may cost, in the money of
            `repair_cost`.
        target: The reliability to reach, above 0 and at most 1.

    Example:
        >>> two = Capacity([0, 30, 60], [0.01, 0.18, 0.81])
        >>> press = Station("press", capacity=two, machines=2, repair_cost=500)
        >>> [highest_maintenance_demand([press], budget, target=0.9) for budget in (499, 500)]
        [0.0, 30.0]
    """
    return highest_step(
        stations, lambda d: maintenance_reliability(stations, d, budget).reliability, target
    )


def budget_curve(stations: Sequence[Station], demand_per_hour: float, points: int = 200) -> Curve:
    """Reliability at 0 and at each budget where it steps up, to where it equals that of `flow`.

    Args:
        stations: The line, in flow order.
        demand_per_hour: Good units an hour out of the last station.
        points: The most steps to return. Of more, those are kept that divide the rise evenly.

    Example:
        >>> two = Capacity([0, 30, 60], [0.01, 0.18, 0.81])
        >>> press = Station("press", capacity=two, machines=2, repair_cost=500)
        >>> curve = budget_curve([press], demand_per_hour=30)
        >>> curve.values, [round(each, 4) for each in curve.reliabilities]
        ((0.0, 500.0), [0.81, 0.99])
    """
    check_count("points", points)
    low, high = _totals(stations, flow_reliability(stations, demand_per_hour), math.inf)
    budgets = np.union1d(low.values, [0.0])
    if len(budgets) > points:
        rise = low.within(budgets)
        marks = np.linspace(rise[0], rise[-1] * (1 - _NEGLIGIBLE_GAP), points)
        budgets = budgets[np.unique(rise.searchsorted(marks))]
    reliabilities = low.within(budgets)
    gap = float((high.within(budgets) - reliabilities).max())
    return Curve(tuple(map(without_noise, budgets)), tuple(reliabilities.tolist()), _inexact(gap))


def smallest_budget(
    stations: Sequence[Station], demand_per_hour: float, target: float = 0.9
) -> float | None:
    """The smallest budget that reaches the target. None if none does: capacity is the limit.

    Where reliability is only bounded, this is the smallest budget that is sure to be enough.

    Args:
        stations: The line, in flow order.
        demand_per_hour: Good units an hour out of the last station.
        target: The reliability to reach, above 0 and at most 1.

    Example:
        >>> two = Capacity([0, 30, 60], [0.01, 0.18, 0.81])
        >>> press = Station("press", capacity=two, machines=2, repair_cost=500)
        >>> [smallest_budget([press], 30, target) for target in (0.8, 0.9, 0.999)]
        [0.0, 500.0, None]
    """
    least = least_accepted(target)
    flow = flow_reliability(stations, demand_per_hour)

    def search(ceiling: float) -> tuple[float | None, bool]:
        low, high = _totals(stations, flow, ceiling)
        index = low.probabilities.cumsum().searchsorted(least)
        return without_noise(low.values[index]) if index < len(low.values) else None, low is high

    budget, is_exact = search(math.inf)
    if budget is None or is_exact:
        return budget
    # A lower ceiling gives a finer grid.
    closer, _ = search(budget)
    return budget if closer is None else min(budget, closer)


def repairs(stations: Sequence[Station], flow: Result) -> list[Repairs]:
    """For each station, the states in which it carries its load in a result of `flow`."""
    if len(stations) > MOST_STATIONS:
        raise Declined(
            f"The line has {len(stations):,} stations; maintenance takes up to {MOST_STATIONS:,}."
        )
    found = []
    for index, station in enumerate(stations):
        own = station.own_capacity
        is_possible = flow.loads and flow.loads[index].required_capacity is not None
        first = own.index_for(flow.loads[index].load) if is_possible else len(own.levels)
        fed = math.prod(1 - feeder.unavailability for feeder in station.feeders)
        levels = own.levels[first:]
        costs = (own.top - levels) * _cost_of_capacity(station)
        found.append(Repairs(levels, costs, own.probabilities[first:] * fed))
    return found


def _cost_of_capacity(station: Station) -> float:
    """The cost of restoring one unit an hour."""
    own = station.own_capacity
    # A station that is either whole or stopped has nothing to repair while it carries a load.
    if station.repair_cost == 0 or np.count_nonzero(own.levels) <= 1:
        return 0.0
    if station.repair_cost is None:
        raise Declined(
            f"Station '{station.name}' needs repair_cost, the cost of repairing one machine "
            "(0 if it is not paid from this budget)."
        )
    if station.rate_per_hour is not None:
        return station.repair_cost / station.rate_per_hour
    rate = own.top / station.machines
    if not np.allclose(own.levels / rate, np.round(own.levels / rate)):
        raise Declined(
            f"Station '{station.name}' needs rate_per_hour, to tell how many machines are down "
            "at each level of capacity."
        )
    return station.repair_cost / rate


def _parts(stations: Sequence[Station], flow: Result) -> list[Costs]:
    return [Costs(r.costs[::-1], r.probabilities[::-1]) for r in repairs(stations, flow)]


def _totals(stations: Sequence[Station], flow: Result, ceiling: float) -> tuple[Costs, Costs]:
    return total_cost(_parts(stations, flow), ceiling)


def _inexact(gap: float) -> str | None:
    if gap <= _NEGLIGIBLE_GAP:
        return None
    # Raised a little, so that two digits never understate it.
    return (
        "The repair costs have too many distinct totals to sum exactly. This is a lower bound, "
        f"at most {gap * 1.05:.2g} below the exact reliability."
    )
