"""The line that is simulated: stations in flow order, their machines and their feeders."""

from collections import Counter
from dataclasses import dataclass, replace
from math import inf
from typing import Any, Literal

from ..checks import check_positive, check_share
from ..repair_times import DISTRIBUTIONS, Distribution

_MOST_CV = 100


def _require(holds: bool, owner: str, rule: str) -> None:
    if not holds:
        raise ValueError(f"{owner}: {rule}")


def _check_stops(owner: str, **minutes: float) -> None:
    (between_key, between), (length_key, length) = minutes.items()
    if between != inf:
        check_positive(f"{between_key} of {owner}", between)
    if length != 0:
        check_positive(f"{length_key} of {owner}", length)


def _check_repairs(owner: str, cv: float | None, distribution: str) -> None:
    is_cv = cv is None or 0 <= cv <= _MOST_CV
    _require(is_cv, owner, f"repair_cv must be from 0 to {_MOST_CV}, not {cv}")
    _require(
        distribution in DISTRIBUTIONS,
        owner,
        f"repair_distribution must be 'lognormal' or 'gamma', not {distribution!r}",
    )


def _check_flow(owner: str, rate_per_hour: float, buffer: int) -> None:
    check_positive(f"rate_per_hour of {owner}", rate_per_hour)
    is_count = buffer >= 0 and buffer % 1 == 0
    _require(is_count, owner, f"a buffer must have a whole number of places, not {buffer}")


@dataclass(frozen=True)
class Machine:
    """One machine, with two independent kinds of stop: failures and setups.

    Times between stops run on the line's failure clock, and stand still during either stop.

    Args:
        name: A label for the reader.
        mtbf_minutes: Mean minutes between failures; by default it never fails.
        mttr_minutes: Mean minutes of a repair.
        minutes_between_setups: Mean minutes between setups; by default there are none.
        setup_minutes: Mean minutes of a setup.
        repair_cv: The standard deviation of repair times over their mean. By default they are
            exponential, which has a CV of 1.
        repair_distribution: That of repairs with a `repair_cv`: "lognormal" or "gamma".

    Example:
        >>> saw = Machine("saw", 80, 10, minutes_between_setups=80, setup_minutes=10)
        >>> shares = simulate(Line((Station("cut", 6, (saw,)),))).stations["cut"]
        >>> round(shares.running, 2), round(shares.down, 2), round(shares.setup, 2)  # 80 : 10 : 10
        (0.8, 0.1, 0.1)
    """

    name: str
    mtbf_minutes: float = inf
    mttr_minutes: float = 0.0
    minutes_between_setups: float = inf
    setup_minutes: float = 0.0
    repair_cv: float | None = None
    repair_distribution: Distribution = "lognormal"

    def __post_init__(self) -> None:
        owner = f"machine {self.name!r}"
        _check_repairs(owner, self.repair_cv, self.repair_distribution)
        _check_stops(owner, mtbf_minutes=self.mtbf_minutes, mttr_minutes=self.mttr_minutes)
        _check_stops(
            owner,
            minutes_between_setups=self.minutes_between_setups,
            setup_minutes=self.setup_minutes,
        )


@dataclass(frozen=True)
class Feeder:
    """A supplier of one component for each unit that any machine of its station works on.

    Args:
        name: Unique among the line's feeders.
        rate_per_hour: Components an hour.
        mtbf_minutes: Mean minutes between failures; by default it never fails.
        mttr_minutes: Mean minutes of a repair.
        buffer: Places for components between it and the station.
        repair_cv: The standard deviation of repair times over their mean. By default they are
            exponential, which has a CV of 1.
        repair_distribution: That of repairs with a `repair_cv`: "lognormal" or "gamma".

    Example:
        >>> fit = Station("fit", 60, (Machine("robot"),), feeders=(Feeder("hubs", 45),))
        >>> round(simulate(Line((fit,))).feeders["hubs"].share, 2)  # starved for 1 - 45 / 60
        0.25
    """

    name: str
    rate_per_hour: float
    mtbf_minutes: float = inf
    mttr_minutes: float = 0.0
    buffer: int = 0
    repair_cv: float | None = None
    repair_distribution: Distribution = "lognormal"

    def __post_init__(self) -> None:
        owner = f"feeder {self.name!r}"
        _check_flow(owner, self.rate_per_hour, self.buffer)
        _check_repairs(owner, self.repair_cv, self.repair_distribution)
        _check_stops(owner, mtbf_minutes=self.mtbf_minutes, mttr_minutes=self.mttr_minutes)


@dataclass(frozen=True)
class Station:
    """Parallel machines of one speed, an inspection, and the buffer that follows.

    Args:
        name: Unique in its line.
        rate_per_hour: Units an hour of one machine.
        machines: One or more.
        buffer_after: Places for units before the next station.
        qualified_rate: The share of units that pass on their first visit.
        rework_qualified_rate: The share that pass once sent back; by default `qualified_rate`.
        rework_to: The name of this station or an earlier one. Without it, defects are scrap.
        rework_share: The share of defects that is sent back.
        feeders: In the order in which a waiting machine checks them.

    Example:
        >>> cut = Station("cut", 10, (Machine("a"), Machine("b")), qualified_rate=0.9)
        >>> round(simulate(Line((cut,))).throughput_per_hour.value, 1)  # 2 * 10 * 0.9
        18.0
    """

    name: str
    rate_per_hour: float
    machines: tuple[Machine, ...]
    buffer_after: int = 0
    qualified_rate: float = 1.0
    rework_qualified_rate: float | None = None
    rework_to: str | None = None
    rework_share: float = 1.0
    feeders: tuple[Feeder, ...] = ()

    def __post_init__(self) -> None:
        owner = f"station {self.name!r}"
        _check_flow(owner, self.rate_per_hour, self.buffer_after)
        _require(len(self.machines) > 0, owner, "give it at least one machine")
        for key in ("qualified_rate", "rework_qualified_rate", "rework_share"):
            if (share := getattr(self, key)) is not None:
                check_share(f"{key} of {owner}", share)


@dataclass(frozen=True)
class Line:
    """Stations in flow order. The first is never starved of units, the last never blocked.

    Args:
        stations: One or more.
        failure_clock: With "time", a machine also fails while it waits; with "operation", only
            while it works.

    Example:
        >>> line = Line((Station("cut", 60, (Machine("a"),)), Station("pack", 15, (Machine("b"),))))
        >>> round(simulate(line).stations["cut"].blocked, 2)  # 1 - 15 / 60
        0.75
    """

    stations: tuple[Station, ...]
    failure_clock: Literal["time", "operation"] = "time"

    def __post_init__(self) -> None:
        _require(len(self.stations) > 0, "line", "give it at least one station")
        _require(
            self.failure_clock in ("time", "operation"),
            "line",
            f"failure_clock must be 'time' or 'operation', not {self.failure_clock!r}",
        )
        names = [station.name for station in self.stations]
        for kind, given in (("station", names), ("feeder", [each.name for each in self.feeders])):
            for name, times in Counter(given).items():
                _require(times == 1, f"{kind} {name!r}", "two have this name; rename one")
        for position, station in enumerate(self.stations):
            _require(
                station.rework_to is None or station.rework_to in names[: position + 1],
                f"station {station.name!r}",
                f"rework_to must be this station or an earlier one, not {station.rework_to!r}",
            )

    @property
    def machines(self) -> tuple[Machine, ...]:
        """All machines, in flow order."""
        return tuple(machine for station in self.stations for machine in station.machines)

    @property
    def feeders(self) -> tuple[Feeder, ...]:
        """All feeders, in flow order and then check order."""
        return tuple(feeder for station in self.stations for feeder in station.feeders)

    def with_station(self, name: str, /, **changes: Any) -> "Line":
        """A copy in which some fields of one station differ."""
        return replace(self, stations=_changed(self.stations, "station", name, changes))

    def with_feeder(self, name: str, /, **changes: Any) -> "Line":
        """A copy in which some fields of one feeder differ."""
        for station in self.stations:
            if any(feeder.name == name for feeder in station.feeders):
                feeders = _changed(station.feeders, "feeder", name, changes)
                return self.with_station(station.name, feeders=feeders)
        raise ValueError(f"feeder {name!r}: the line has none of this name")


def _changed(
    members: tuple[Any, ...], kind: str, name: str, changes: dict[str, Any]
) -> tuple[Any, ...]:
    known = any(member.name == name for member in members)
    _require(known, f"{kind} {name!r}", "the line has none of this name")
    return tuple(replace(each, **changes) if each.name == name else each for each in members)
