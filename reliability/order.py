"""Is an order finished with no breakdown at all? After Zhou, Wang and Lin."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .capacity import Numbers
from .checks import TOLERANCE, Declined, check_positive, least_accepted
from .results import Curve, OrderResult, StationLoad
from .station import Station, check_line


@dataclass(frozen=True)
class _Equivalent:
    """A station's parallel machines and feeders as one machine."""

    cycle_minutes: float
    failures_per_minute: float
    efficiency: float

    @property
    def failures_per_unit(self) -> float:
        return self.cycle_minutes * self.failures_per_minute


def order_reliability(stations: Sequence[Station], quantity: float) -> OrderResult:
    """The probability that no machine or feeder fails while it works on the order.

    Args:
        stations: The line, in flow order.
        quantity: Good units in the order.

    Example:
        >>> saw = Station("saw", rate_per_hour=60, mtbf_minutes=1000, mttr_minutes=0)
        >>> order = order_reliability([saw], quantity=100)
        >>> order.loads[0].time_load_minutes, round(order.reliability, 4)  # exp(-100 / 1000)
        (100.0, 0.9048)
    """
    check_positive("quantity", quantity)
    machines = _equivalents(stations)
    efficiencies = [machine.efficiency for machine in machines]
    effectiveness = [e * s.qualified_rate for e, s in zip(efficiencies, stations, strict=True)]
    without_scrap = math.exp(-quantity * _failures_per_unit(machines, efficiencies))
    loads = _loads(quantity, effectiveness)
    if loads is None:
        worst = stations[effectiveness.index(min(effectiveness))]
        return OrderResult(
            reliability=0.0,
            required_input=None,
            without_scrap=without_scrap,
            note=f"No good unit leaves station '{worst.name}'.",
        )
    rows = []
    for station, machine, load in zip(stations, machines, loads, strict=True):
        minutes = load * machine.cycle_minutes
        survives = math.exp(-load * machine.failures_per_unit)
        rows.append(StationLoad(station.name, load, None, survives, minutes))
    return OrderResult(
        reliability=math.prod(row.reliability for row in rows),
        required_input=loads[0],
        loads=tuple(rows),
        without_scrap=without_scrap,
        note=_pace_note(stations),
    )


def order_curve(stations: Sequence[Station], quantities: Numbers | None = None) -> Curve:
    """Reliability against order quantity.

    Args:
        stations: The line, in flow order.
        quantities: Good units. By default, until the reliability has fallen to 5 %.

    Example:
        >>> saw = Station("saw", rate_per_hour=60, mtbf_minutes=1000, mttr_minutes=0)
        >>> curve = order_curve([saw], quantities=[100, 1000])
        >>> [round(each, 4) for each in curve.reliabilities]  # exp(-0.1), exp(-1)
        [0.9048, 0.3679]
    """
    failures = _line_failures_per_unit(stations)
    if quantities is None:
        end = 3 / failures if 0 < failures < math.inf else 100.0
        quantities = np.arange(1, 61) / 60 * end
    return _decay(quantities, failures)


def cycle_time_curve(
    stations: Sequence[Station], quantity: float, cycle_minutes: Numbers | None = None
) -> Curve:
    """Reliability against the slowest station's cycle time, with all others scaled alike.

    Args:
        stations: The line, in flow order.
        quantity: Good units in the order.
        cycle_minutes: Minutes a unit at that station, over all its machines. By default, from half
            to twice the present.

    Example:
        >>> saw = Station("saw", rate_per_hour=60, mtbf_minutes=1000, mttr_minutes=0)
        >>> curve = cycle_time_curve([saw], quantity=100, cycle_minutes=[1, 2])
        >>> [round(each, 4) for each in curve.reliabilities]  # exp(-0.1), exp(-0.2)
        [0.9048, 0.8187]
    """
    check_positive("quantity", quantity)
    present = slowest_cycle_minutes(stations)
    if cycle_minutes is None:
        cycle_minutes = np.arange(10, 41) / 20 * present
    return _decay(cycle_minutes, quantity * _line_failures_per_unit(stations) / present)


def highest_order_quantity(stations: Sequence[Station], target: float = 0.9) -> float:
    """The most units that are finished with the target reliability; inf if nothing fails.

    Args:
        stations: The line, in flow order.
        target: The reliability to reach, above 0 and at most 1.

    Example:
        >>> saw = Station("saw", rate_per_hour=60, mtbf_minutes=1000, mttr_minutes=0)
        >>> round(highest_order_quantity([saw], target=0.9), 1)  # -1000 * ln(0.9)
        105.4
    """
    least_accepted(target)
    failures = _line_failures_per_unit(stations)
    return abs(math.log(target)) / failures if failures else math.inf


def slowest_cycle_minutes(stations: Sequence[Station]) -> float:
    return max(machine.cycle_minutes for machine in _equivalents(stations))


def _pace_note(stations: Sequence[Station]) -> str | None:
    slow = [
        f"'{feeder.name}'"
        for station in stations
        for feeder in station.feeders
        if (feeder.rate_per_hour or math.inf)
        < station.machines * (station.rate_per_hour or 0) * (1 - TOLERANCE)
    ]
    if not slow:
        return None
    return (
        "The figure is too high if a machine can break down while it waits for a feeder that is "
        f"slower than its station: {', '.join(slow)}."
    )


def _decay(values: Numbers, failures_per_value: float) -> Curve:
    for value in values:
        check_positive("A value of the curve", value)
    return Curve(
        tuple(map(float, values)), tuple(math.exp(-value * failures_per_value) for value in values)
    )


def _equivalents(stations: Sequence[Station]) -> list[_Equivalent]:
    check_line(stations)
    return [_equivalent(station) for station in stations]


def _equivalent(station: Station) -> _Equivalent:
    if station.rate_per_hour is None:
        raise Declined(f"Station '{station.name}' needs rate_per_hour, for its cycle time.")
    if station.mtbf_minutes is None or station.efficiency is None:
        raise Declined(
            f"Station '{station.name}' needs state logs, or mtbf_minutes and mttr_minutes."
        )
    mtbfs = [station.mtbf_minutes / station.machines, *(f.mtbf_minutes for f in station.feeders)]
    return _Equivalent(
        cycle_minutes=60 / (station.machines * station.rate_per_hour),
        failures_per_minute=sum(1 / mtbf if mtbf else math.inf for mtbf in mtbfs),
        efficiency=station.efficiency * math.prod(1 - f.unavailability for f in station.feeders),
    )


def _loads(quantity: float, effectiveness: Sequence[float]) -> list[float] | None:
    """Worked back from the end of the line. None if no input is enough."""
    loads = []
    for share in reversed(effectiveness):
        quantity = quantity / share if share else math.inf
        loads.append(quantity)
    return loads[::-1] if quantity < math.inf else None


def _failures_per_unit(machines: Sequence[_Equivalent], effectiveness: Sequence[float]) -> float:
    loads = _loads(1.0, effectiveness)
    if loads is None:
        return math.inf
    return sum(
        load * machine.failures_per_unit for load, machine in zip(loads, machines, strict=True)
    )


def _line_failures_per_unit(stations: Sequence[Station]) -> float:
    machines = _equivalents(stations)
    return _failures_per_unit(
        machines, [m.efficiency * s.qualified_rate for m, s in zip(machines, stations, strict=True)]
    )
