"""Can the line hold a demand rate? After Lin and Chang (2013), for any number of loops."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from .capacity import Floats, Numbers
from .checks import TOLERANCE, check_positive, least_accepted, without_noise
from .results import Curve, Result, StationLoad
from .rework import unit_loads
from .station import Station

_EVEN_POINTS = 40
_MOST_STEPS_DRAWN = 60


def flow_reliability(stations: Sequence[Station], demand_per_hour: float) -> Result:
    """The probability that every station has the capacity for its load at the same moment.

    Args:
        stations: The line, in flow order.
        demand_per_hour: Good units an hour out of the last station.

    Example:
        >>> two = Capacity([0, 30, 60], [0.01, 0.18, 0.81])
        >>> press = Station("press", capacity=two, qualified_rate=0.8)
        >>> flow = flow_reliability([press], demand_per_hour=28)
        >>> flow.required_input, round(flow.reliability, 4)  # 28 / 0.8 needs the level of 60
        (35.0, 0.81)
    """
    check_positive("demand_per_hour", demand_per_hour)
    visits, output = unit_loads(stations)
    capacities = [station.fed_capacity for station in stations]
    required_input = demand_per_hour / output if output else math.inf
    if required_input == math.inf:
        worst = min(stations, key=lambda station: station.qualified_rate)
        note = (
            f"No good unit leaves the line: station '{worst.name}' has a qualified rate "
            f"of {worst.qualified_rate:g}."
        )
        return Result(reliability=0.0, required_input=None, note=note)
    loads = []
    for station, capacity, share in zip(stations, capacities, visits, strict=True):
        load = required_input * share
        loads.append(
            StationLoad(station.name, load, capacity.level_for(load), capacity.at_least(load))
        )
    shortfalls = [
        _shortfall(station, load.load)
        for station, load in zip(stations, loads, strict=True)
        if load.reliability == 0
    ]
    if len(shortfalls) > 3:
        shortfalls[3:] = [f"Further stations that fall short: {len(shortfalls) - 3}."]
    return Result(
        reliability=math.prod(load.reliability for load in loads),
        required_input=required_input,
        loads=tuple(loads),
        note=" ".join(shortfalls) or None,
    )


def flow_curve(stations: Sequence[Station], demands: Numbers | None = None) -> Curve:
    """Flow reliability against demand.

    Args:
        stations: The line, in flow order.
        demands: Good units an hour. By default, from near 0 to just past the most the line can do.

    Example:
        >>> two = Capacity([0, 30, 60], [0.01, 0.18, 0.81])
        >>> press = Station("press", capacity=two)
        >>> [round(each, 4) for each in flow_curve([press], [30, 60, 61]).reliabilities]
        [0.99, 0.81, 0.0]
    """
    return step_curve(stations, lambda d: flow_reliability(stations, d).reliability, demands)


def highest_flow_demand(stations: Sequence[Station], target: float = 0.9) -> float:
    """The highest demand an hour that is met with the target reliability; 0 if none is.

    Args:
        stations: The line, in flow order.
        target: The reliability to reach, above 0 and at most 1.

    Example:
        >>> two = Capacity([0, 30, 60], [0.01, 0.18, 0.81])
        >>> press = Station("press", capacity=two)
        >>> highest_flow_demand([press], target=0.9), highest_flow_demand([press], target=0.8)
        (30.0, 60.0)
    """
    return highest_step(stations, lambda d: flow_reliability(stations, d).reliability, target)


def step_curve(
    stations: Sequence[Station], reliability: Callable[[float], float], demands: Numbers | None
) -> Curve:
    """The curve of an engine whose answer changes only where a load passes a capacity level."""
    steps = _demand_steps(stations)
    if demands is None:
        end = steps[-1] if len(steps) else 1.0
        even = np.arange(1, _EVEN_POINTS + 3) / _EVEN_POINTS * end
        drawn = steps if len(steps) <= _MOST_STEPS_DRAWN else np.empty(0)
        demands = sorted({without_noise(demand) for demand in np.append(even, drawn)} - {0})
    at_step = cache(lambda index: reliability(float(steps[index])) if index < len(steps) else 0.0)
    for demand in demands:
        check_positive("A demand", demand)
    indexes = steps.searchsorted(np.asarray(demands) * (1 - TOLERANCE))
    return Curve(tuple(map(float, demands)), tuple(at_step(index) for index in indexes))


def highest_step(
    stations: Sequence[Station], reliability: Callable[[float], float], target: float
) -> float:
    """The highest demand at which such an engine reaches the target."""
    least = least_accepted(target)
    steps = _demand_steps(stations).tolist()
    met = bisect_left(steps, True, key=lambda demand: reliability(demand) < least)
    return without_noise(steps[met - 1]) if met else 0.0


def _demand_steps(stations: Sequence[Station]) -> Floats:
    """The demands at which some load equals a level, up to the highest that the line can carry."""
    visits, output = unit_loads(stations)
    levels = [station.fed_capacity.levels for station in stations]
    if not output:
        return np.empty(0)
    demands = [level * (output / share) for level, share in zip(levels, visits, strict=True)]
    steps: Floats = np.unique(np.concatenate(demands))
    highest: float = min(demand[-1] for demand in demands)
    return steps[(steps > 0) & (steps <= highest)]


def _shortfall(station: Station, load: float) -> str:
    needs = f"Station '{station.name}' must process {load:.6g} an hour"
    if station.own_capacity.level_for(load) is None:
        return f"{needs}, above its top capacity of {station.own_capacity.top:.6g}."
    if station.fed_capacity.level_for(load) is None:
        slowest = min(station.feeders, key=lambda feeder: feeder.rate_per_hour or math.inf)
        return f"{needs}, but feeder '{slowest.name}' supplies {slowest.rate_per_hour:.6g}."
    return f"{needs}, and never has that much capacity up."
