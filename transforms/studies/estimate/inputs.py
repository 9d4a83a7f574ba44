"""A model's stations as the `reliability` library takes them, and what they lack for that."""

from collections.abc import Iterable
from math import inf

from .... import reliability
from ..tables import listed, sentences
from .model import NO_STOPS, FeederModel, LineModel, StationModel
from .resampling import at

# The library finds a machine's efficiency from its MTBF and MTTR, and one that has only
# micro-stops needs a finite MTBF for that.
_ALMOST_NEVER = 1e30
SIMULATOR_NEEDS = ("buffer", "rate", "failures")
_ADD_FAILURES = "add mtbf_minutes and mttr_minutes (a very long MTBF if it never stops)"


def library_stations(model: LineModel, draw: int = 0) -> list[reliability.Station]:
    return [library_station(model, station, draw) for station in model.stations]


def library_station(model: LineModel, station: StationModel, draw: int = 0) -> reliability.Station:
    capacity = mtbf = mttr = None
    if (fleet := station.fleet) is not None:
        probabilities = fleet.probabilities[min(draw, len(fleet.probabilities) - 1)]
        capacity = reliability.Capacity(fleet.capacities, probabilities)
    if station.failures is not None and station.efficiency is not None:
        per_minute, efficiency = at(station.failures.per_minute, draw), at(station.efficiency, draw)
        mtbf = 1 / per_minute if per_minute else inf if efficiency == 1 else _ALMOST_NEVER
        mttr = mtbf * (1 / max(efficiency, 1e-12) - 1) if efficiency < 1 else 0.0
    return reliability.Station(
        station.name,
        capacity=capacity,
        machines=station.machine_count,
        rate_per_hour=station.rate,
        mtbf_minutes=mtbf,
        mttr_minutes=mttr,
        qualified_rate=at(station.qualified_rate, draw),
        rework_qualified_rate=at(station.rework_qualified_rate, draw),
        rework_to=None if station.rework_to is None else model.stations[station.rework_to].name,
        rework_share=at(station.rework_share, draw),
        repair_cost=station.repair_cost,
        feeders=tuple(_feeder(feeder, station, draw) for feeder in station.feeders),
    )


def _feeder(feeder: FeederModel, station: StationModel, draw: int) -> reliability.Feeder:
    failures = feeder.failures or NO_STOPS
    # `order` exposes a feeder for its station's working time, but a faster station speeds it up
    # only as far as its rate. Scaling both times leaves the unavailability as it is.
    pace = 1.0
    if feeder.rate and station.speed and station.speed_before:
        pace = min(max(feeder.rate, station.speed_before) / station.speed, 1)
    per_minute = at(failures.per_minute, draw)
    return reliability.Feeder(
        feeder.name,
        mtbf_minutes=pace / per_minute if per_minute else inf,
        mttr_minutes=pace * at(failures.minutes, draw),
        rate_per_hour=feeder.rate,
    )


def require(model: LineModel, *needs: str) -> None:
    """Declines, naming every station that lacks one of `needs` and every feeder without figures."""
    stations = model.stations
    unrated = [s.name for s in stations if s.rate is None]
    unknown = [s.name for s in stations if s.failures is None and not s.why_no_failures]
    untold = {
        s.name: f"{s.why_no_failures}: log that, or add mtbf_minutes and mttr_minutes"
        for s in stations
        if s.failures is None and s.why_no_failures
    }
    lacks = {
        "rate": [_add("add rate_per_hour to {}", unrated)],
        "failures": [
            _add(f"log the states of {{}}, or {_ADD_FAILURES}", unknown),
            *untold.values(),
        ],
        "buffer": [
            _add(
                "add buffer_after to {} (0 if there is no buffer)",
                (s.name for s in stations[:-1] if s.buffer_after is None),
            )
        ],
    }
    bare = {s.name for s in stations if s.fleet is None}
    lacks["capacity"] = [
        _add("add rate_per_hour or capacity to {}", (name for name in unrated if name in bare)),
        _add(
            f"log the states of {{}}, or give capacity, or {_ADD_FAILURES}",
            (name for name in unknown if name in bare),
        ),
        *(advice for name, advice in untold.items() if name in bare),
    ]
    feeders = _add(
        f"the logs tell nothing of the feeder {{}}: {_ADD_FAILURES}",
        (feeder.name for feeder in model.feeders if feeder.failures is None),
    )
    if note := sentences([*(lack for need in needs for lack in lacks[need]), feeders]):
        raise reliability.Declined(note)


def _add(advice: str, names: Iterable[str]) -> str | None:
    lacking = list(names)
    return advice.format(listed(lacking)) if lacking else None
