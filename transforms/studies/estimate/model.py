"""A line as the engines see it: every parameter settled, with one value for each draw."""

from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np

from ....reliability.repair_times import EXPONENTIAL, Spread
from ....schemas.lines import Line
from .fleet import Fleet
from .logs import Stretches
from .resampling import Draws, fixed

T = TypeVar("T")


@dataclass(frozen=True)
class Stops:
    """Stops of one kind: how many in a minute of exposure, and their mean length."""

    per_minute: Draws
    minutes: Draws

    @classmethod
    def every(cls, between_minutes: float, minutes: float) -> "Stops":
        return cls(fixed(1 / between_minutes), fixed(minutes))

    @property
    def odds(self) -> Draws:
        """Minutes stopped for each minute of exposure."""
        return self.per_minute * self.minutes

    @property
    def unavailability(self) -> Draws:
        return self.odds / (1 + self.odds)

    @property
    def means(self) -> tuple[float, float] | tuple[None, None]:
        """The mean minutes between stops and of a stop, if there are any stops."""
        if not self.per_minute[0]:
            return None, None
        return float(1 / self.per_minute[0]), float(self.minutes[0])


NO_STOPS = Stops(fixed(0), fixed(0))


@dataclass(frozen=True)
class FeederModel:
    name: str
    rate: float | None
    buffer: int
    failures: Stops | None
    repairs: Spread = EXPONENTIAL


@dataclass(frozen=True)
class OtherStops:
    """What the logs show beyond failures, for the simulator.

    `pauses` are all other stops of a machine's own. They take their time out of the failure
    clock, of which `exposure` is left. `pace` is the mean share of the rated speed.
    """

    pauses: Stops = NO_STOPS
    exposure: float = 1.0
    pace: float = 1.0


@dataclass(frozen=True)
class StationModel:
    """`failures` are those of one machine, whose clock runs in `clock_share` of its up time.

    `stretches` is the log behind `fleet`, for as long as no change has set the two apart.
    `speed_before` is set once a change has touched `speed`.
    """

    name: str
    machine_count: int
    rate: float | None
    buffer_after: int | None
    repair_cost: float | None
    fleet: Fleet | None
    stretches: Stretches | None
    failures: Stops | None
    clock_share: float
    efficiency: Draws | None
    other_stops: OtherStops
    qualified_rate: Draws
    own_rework_qualified_rate: Draws | None
    rework_to: int | None
    rework_share: Draws
    feeders: tuple[FeederModel, ...]
    speed_before: float | None = None
    why_no_failures: str | None = None
    repairs: Spread = EXPONENTIAL

    @property
    def rework_qualified_rate(self) -> Draws:
        own = self.own_rework_qualified_rate
        return self.qualified_rate if own is None else own

    @property
    def speed(self) -> float | None:
        """Units an hour of all machines together."""
        return None if self.rate is None else self.rate * self.machine_count

    def with_feeder(self, feeder: FeederModel) -> "StationModel":
        feeders = tuple(feeder if each.name == feeder.name else each for each in self.feeders)
        return replace(self, feeders=feeders)


@dataclass(frozen=True)
class LineModel:
    """`settings` gives the line's own keys. Of its stations, `stations` is the truth."""

    settings: Line
    stations: tuple[StationModel, ...]

    @property
    def feeders(self) -> tuple[FeederModel, ...]:
        return tuple(feeder for station in self.stations for feeder in station.feeders)

    def station(self, name: str) -> StationModel:
        return next(station for station in self.stations if station.name == name)

    def with_station(self, station: StationModel) -> "LineModel":
        stations = tuple(station if each.name == station.name else each for each in self.stations)
        return replace(self, stations=stations)


def without_resamples(part: T) -> T:
    """A model, or a part of one, with draw 0 alone: far cheaper to change many times."""
    value: Any = part
    if isinstance(value, Fleet):
        value = replace(value, probabilities=value.probabilities[:1])
    elif isinstance(value, np.ndarray):
        value = value[:1]
    elif isinstance(value, tuple):
        value = tuple(map(without_resamples, value))
    elif is_dataclass(value) and not isinstance(value, type | Stretches):
        value = replace(
            value, **{f.name: without_resamples(getattr(value, f.name)) for f in fields(value)}
        )
    reduced: T = value
    return reduced
