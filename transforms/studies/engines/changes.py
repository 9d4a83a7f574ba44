"""Changes to a line's model. The ranked improvements and `whatif` both go through these."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..estimate.fleet import Fleet
from ..estimate.model import FeederModel, LineModel, StationModel, Stops
from ..estimate.resampling import Draws, fixed

_MORE_SPEED = 1.1


def with_failures(station: StationModel, failures: Stops) -> StationModel:
    """Other failures, and with them another efficiency and capacity distribution."""
    change = station.clock_share * failures.odds - _repair_odds(station)
    fleet, efficiency = station.fleet, station.efficiency
    if fleet is not None:
        fleet = fleet.with_availability(_shifted(fleet.availability, change))
    elif station.rate is not None:
        fleet = Fleet.independent(station.machine_count, station.rate, 1 - failures.unavailability)
    if efficiency is None or station.failures is None:
        efficiency = 1 - failures.unavailability
    else:
        efficiency = _shifted(efficiency, change)
    return replace(station, failures=failures, fleet=fleet, stretches=None, efficiency=efficiency)


def with_rate(station: StationModel, rate: float) -> StationModel:
    fleet = station.fleet and replace(station.fleet, unit=rate)
    before = station.speed_before or station.speed
    return replace(station, rate=rate, fleet=fleet, speed_before=before)


def with_machines(station: StationModel, count: int) -> StationModel:
    fleet = station.fleet
    if fleet is not None:
        fleet = fleet.with_size(max(fleet.size + count - station.machine_count, 1))
    before = station.speed_before or station.speed
    return replace(station, machine_count=count, fleet=fleet, stretches=None, speed_before=before)


def _repair_odds(station: StationModel) -> Draws:
    """Minutes of repair for a minute up. A bare distribution's losses are all taken for repairs."""
    if station.failures is not None:
        return station.clock_share * station.failures.odds
    if station.fleet is None:
        return fixed(0)
    return 1 / np.maximum(station.fleet.availability, 1e-12) - 1


def _shifted(availability: Draws, odds: Draws) -> Draws:
    """With `odds` more minutes stopped for each minute up. Setups and the like stay as they are."""
    return np.asarray(1 / np.maximum(1 / np.maximum(availability, 1e-12) + odds, 1))


@dataclass(frozen=True)
class Improvement:
    """One change, and the station as it is afterwards."""

    change: str
    position: int
    station: StationModel
    feeder: str | None = None


def improvements(model: LineModel, changes: Collection[str]) -> list[Improvement]:
    """Each of these changes wherever it makes a difference to the model."""
    found = []
    for position, station in enumerate(model.stations):
        is_last = station is model.stations[-1]
        for change in changes:
            if better := _improved_station(station, change, is_last):
                found.append(Improvement(change, position, better))
            found.extend(
                Improvement(change, position, station.with_feeder(feeder), feeder.name)
                for feeder in _improved_feeders(station, change)
            )
    return found


def with_buffer(model: LineModel, each: Improvement, places: int) -> Improvement:
    """An `add_buffer_place` that adds so many places."""
    station = model.stations[each.position]
    if each.feeder is None:
        station = replace(station, buffer_after=(station.buffer_after or 0) + places)
    else:
        feeder = next(feeder for feeder in station.feeders if feeder.name == each.feeder)
        station = station.with_feeder(replace(feeder, buffer=feeder.buffer + places))
    return replace(each, station=station)


def _improved_station(station: StationModel, change: str, is_last: bool) -> StationModel | None:
    rework_rate = station.own_rework_qualified_rate
    match change:
        case "halve_repair_time" if _repair_odds(station)[0] > 0:
            if station.failures is not None:
                return with_failures(station, _halved(station.failures))
            assert station.fleet is not None
            wanted = _shifted(station.fleet.availability, -_repair_odds(station) / 2)
            return replace(station, fleet=station.fleet.with_availability(wanted))
        case "halve_defects" if (
            min(station.qualified_rate[0], station.rework_qualified_rate[0]) < 1
        ):
            return replace(
                station,
                qualified_rate=(1 + station.qualified_rate) / 2,
                own_rework_qualified_rate=None if rework_rate is None else (1 + rework_rate) / 2,
            )
        case "add_machine":
            return with_machines(station, station.machine_count + 1)
        case "add_speed" if station.rate is not None:
            return with_rate(station, station.rate * _MORE_SPEED)
        case "add_buffer_place" if station.buffer_after is not None and not is_last:
            return replace(station, buffer_after=station.buffer_after + 1)
    return None


def _improved_feeders(station: StationModel, change: str) -> Iterator[FeederModel]:
    for feeder in station.feeders:
        match change:
            case "halve_repair_time" if feeder.failures and feeder.failures.odds[0] > 0:
                yield replace(feeder, failures=_halved(feeder.failures))
            case "add_speed" if rate := feeder.rate or station.speed:
                yield replace(feeder, rate=rate * _MORE_SPEED)
            case "add_buffer_place":
                yield replace(feeder, buffer=feeder.buffer + 1)


def _halved(failures: Stops) -> Stops:
    return replace(failures, minutes=failures.minutes / 2)
