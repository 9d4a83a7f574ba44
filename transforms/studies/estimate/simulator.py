"""A model as the simulator takes it, and the work that each use of the simulator may take.

Importing this module loads numba, so it is imported only for a line that is simulated.
"""

from dataclasses import replace
from math import inf

from ....reliability import simulation
from .model import NO_STOPS, LineModel, StationModel, Stops
from .resampling import at

# An operation is one cycle or stop of one machine. One core does about 25 million a second.
THROUGHPUT = simulation.Effort(hours=100_000, operations=8e6)
CALIBRATION = simulation.Effort(hours=10_000, operations=16e6)
IMPROVEMENTS = simulation.Effort(hours=10_000, operations=24e6)
JOINT_GAIN = simulation.Effort(hours=10_000, operations=4e6)
SENSITIVITY = simulation.Effort(hours=4_000, operations=12e6, replications=4)
RESAMPLES = simulation.Effort(hours=4_000, operations=12e6, replications=2)

_LEAST_HOURS = 5_000
_MOST_EXTRA_WORK = 10


def effort(usual: simulation.Effort, model: LineModel) -> simulation.Effort:
    """A fast or a long line gets more work, or its runs would hold too few failures and shifts."""
    pace = min(station.speed or 0 for station in model.stations)
    needed = _LEAST_HOURS * pace * (len(model.stations) + len(model.feeders))
    factor = min(max(needed / THROUGHPUT.operations, 1), _MOST_EXTRA_WORK)
    return replace(usual, operations=factor * usual.operations)


def simulator_line(model: LineModel, draw: int = 0) -> simulation.Line:
    stations = tuple(_station(model, station, draw) for station in model.stations)
    return simulation.Line(stations, model.settings.failure_clock)


def paired_gain(before: LineModel, after: LineModel) -> tuple[float, float, float]:
    """Units an hour gained under common random numbers, and the 90 % interval of that."""
    both = effort(replace(THROUGHPUT, operations=2 * THROUGHPUT.operations), before)
    (gain,) = simulation.compare(
        simulator_line(before), [simulator_line(after)], both
    ).gains_per_hour
    return gain.value, gain.low, gain.high


def _station(model: LineModel, station: StationModel, draw: int) -> simulation.Station:
    assert station.rate is not None and station.speed is not None
    other_stops = station.other_stops
    mtbf, mttr = _times(station.failures, draw)
    machine = simulation.Machine(
        station.name,
        mtbf * other_stops.exposure,
        mttr,
        *_times(other_stops.pauses, draw),
        repair_cv=station.repairs.cv,
        repair_distribution=station.repairs.distribution,
    )
    return simulation.Station(
        station.name,
        station.rate * other_stops.pace,
        machines=(machine,) * station.machine_count,
        buffer_after=station.buffer_after or 0,
        qualified_rate=at(station.qualified_rate, draw),
        rework_qualified_rate=at(station.rework_qualified_rate, draw),
        rework_to=None if station.rework_to is None else model.stations[station.rework_to].name,
        rework_share=at(station.rework_share, draw),
        feeders=tuple(
            simulation.Feeder(
                feeder.name,
                feeder.rate or station.speed,
                *_times(feeder.failures, draw),
                buffer=feeder.buffer,
                repair_cv=feeder.repairs.cv,
                repair_distribution=feeder.repairs.distribution,
            )
            for feeder in station.feeders
        ),
    )


def _times(stops: Stops | None, draw: int) -> tuple[float, float]:
    per_minute, minutes = (
        at((stops or NO_STOPS).per_minute, draw),
        at((stops or NO_STOPS).minutes, draw),
    )
    return (1 / per_minute, minutes) if per_minute and minutes else (inf, 0.0)
