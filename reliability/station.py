"""Stations and their feeders. A line is a sequence of stations in flow order."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from .capacity import Capacity
from .checks import (
    TOLERANCE,
    Declined,
    check_count,
    check_not_negative,
    check_positive,
    check_share,
)
from .lazy import cached_property


def _efficiency(mtbf_minutes: float, mttr_minutes: float) -> float:
    if mtbf_minutes == math.inf or mttr_minutes == 0:
        return 1.0
    return mtbf_minutes / (mtbf_minutes + mttr_minutes)


@dataclass(frozen=True)
class Feeder:
    """A line that supplies parts to a station, which stops while the feeder is down.

    Args:
        name: What notes call it.
        mtbf_minutes: Mean minutes up between failures; `math.inf` if it never fails.
        mttr_minutes: Mean minutes of a repair.
        rate_per_hour: Parts an hour. Without it, the feeder keeps up with its station.

    Example:
        >>> round(Feeder("hubs", mtbf_minutes=95, mttr_minutes=5).unavailability, 4)  # 5 / 100
        0.05
    """

    name: str
    _: KW_ONLY
    mtbf_minutes: float
    mttr_minutes: float
    rate_per_hour: float | None = None

    def __post_init__(self) -> None:
        check_not_negative(f"mtbf_minutes of feeder '{self.name}'", self.mtbf_minutes)
        check_not_negative(f"mttr_minutes of feeder '{self.name}'", self.mttr_minutes)
        if self.rate_per_hour is not None:
            check_positive(f"rate_per_hour of feeder '{self.name}'", self.rate_per_hour)

    @property
    def unavailability(self) -> float:
        return 1 - _efficiency(self.mtbf_minutes, self.mttr_minutes)


@dataclass(frozen=True)
class Station:
    """One step of a line: parallel machines, an inspection, and perhaps feeders and a rework loop.

    It derives `efficiency`, `own_capacity`, and `fed_capacity`, which includes the feeders.

    Args:
        name: Unique in its line.
        capacity: That of its own machines, without the feeders. If left out, it follows from the
            machines, taken to fail independently.
        machines: How many work in parallel.
        rate_per_hour: Units an hour of one machine.
        mtbf_minutes: One machine's mean minutes up between failures; `math.inf` if it never fails.
        mttr_minutes: Mean minutes to repair one machine.
        qualified_rate: The share of units that pass on their first visit.
        rework_qualified_rate: The share that pass once sent back; by default `qualified_rate`.
        rework_to: The name of this station or an earlier one. Without it, defects are scrap.
        rework_share: The share of defects that is sent back.
        repair_cost: The cost of repairing one machine, in any one currency.
        feeders: The lines that supply it with parts.

    Example:
        >>> saw = Station("saw", machines=2, rate_per_hour=30, mtbf_minutes=90, mttr_minutes=10)
        >>> saw.efficiency, round(saw.own_capacity.at_least(60), 4)  # both up: 0.9 ** 2
        (0.9, 0.81)
    """

    name: str
    _: KW_ONLY
    capacity: Capacity | None = None
    machines: int = 1
    rate_per_hour: float | None = None
    mtbf_minutes: float | None = None
    mttr_minutes: float | None = None
    qualified_rate: float = 1.0
    rework_qualified_rate: float | None = None
    rework_to: str | None = None
    rework_share: float = 1.0
    repair_cost: float | None = None
    feeders: tuple[Feeder, ...] = ()

    def __post_init__(self) -> None:
        check_count(f"machines of station '{self.name}'", self.machines)
        for key, check in (
            ("rate_per_hour", check_positive),
            ("mtbf_minutes", check_not_negative),
            ("mttr_minutes", check_not_negative),
            ("qualified_rate", check_share),
            ("rework_qualified_rate", check_share),
            ("rework_share", check_share),
            ("repair_cost", check_not_negative),
        ):
            if (value := getattr(self, key)) is not None:
                check(f"{key} of station '{self.name}'", value)
        if self.repair_cost == math.inf:
            raise ValueError(f"repair_cost of station '{self.name}' must be finite.")

    @property
    def efficiency(self) -> float | None:
        """The share of time that one machine is up, if its MTBF and MTTR are known."""
        if self.mtbf_minutes == math.inf:
            return 1.0
        if self.mtbf_minutes is None or self.mttr_minutes is None:
            return None
        return _efficiency(self.mtbf_minutes, self.mttr_minutes)

    @cached_property
    def own_capacity(self) -> Capacity:
        """The capacity of the machines alone, up to all of them at full speed, seen or not."""
        if self.capacity is None:
            if self.rate_per_hour is None or self.efficiency is None:
                raise Declined(
                    f"Station '{self.name}' has no capacity distribution. It needs capacity, or "
                    "rate_per_hour with state logs or with mtbf_minutes and mttr_minutes."
                )
            return Capacity.parallel(self.machines, self.rate_per_hour, self.efficiency)
        full = self.machines * (self.rate_per_hour or 0.0)
        if full <= self.capacity.top * (1 + TOLERANCE):
            return self.capacity
        return Capacity(
            np.append(self.capacity.levels, full), np.append(self.capacity.probabilities, 0.0)
        )

    @cached_property
    def fed_capacity(self) -> Capacity:
        """The capacity of the machines in series with the feeders."""
        capacity = self.own_capacity
        for feeder in self.feeders:
            capacity = capacity.with_feeder(feeder.unavailability, feeder.rate_per_hour)
        return capacity


def check_line(stations: Sequence[Station]) -> None:
    if not stations:
        raise ValueError("A line needs at least one station.")
    seen: set[str] = set()
    for station in stations:
        if station.name in seen:
            raise ValueError(f"Two stations are named '{station.name}'. Rename one.")
        seen.add(station.name)
        if station.rework_to is not None and station.rework_to not in seen:
            raise ValueError(
                f"Station '{station.name}' has rework_to = '{station.rework_to}'. "
                "Name this station or an earlier one."
            )
