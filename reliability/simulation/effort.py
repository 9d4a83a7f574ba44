"""How long to simulate: the warm-up, and the run that a budget of work allows."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, floor, inf

from ..checks import OutOfRange
from .line import Line
from .replication import availability, longest_hours, longest_stop_hours, stops_per_hour

# A buffer much larger than this fills only where the line is out of balance, and then its level
# no longer matters to the throughput.
_PLACES_THAT_SETTLE = 200


class EffortError(OutOfRange):
    """The budget of operations is too small for this line.

    Example:
        >>> line = Line((Station("cut", 60, (Machine("saw"),)),))
        >>> simulate(line, Effort(operations=10))  # 8 replications of 4 cycles are the least
        Traceback (most recent call last):
        plantkpi.reliability.simulation.effort.EffortError: not simulated: the shortest useful run
        takes 32 operations, and the limit is 10
    """


@dataclass(frozen=True)
class Effort:
    """How much to simulate.

    Args:
        hours: The hours to measure for each line, over all replications.
        operations: Caps the work of the whole call, which is shortened to fit. An operation is one
            cycle or one stop of a machine or feeder.
        replications: Independent runs, 2 or more. Their spread gives the intervals.
        seed: The same seed gives the same results.
        threads: By default one a core. The results do not depend on it.

    Example:
        >>> line = Line((Station("cut", 60, (Machine("saw"),)),))
        >>> simulate(line, Effort(hours=80), shift_hours=5).shifts  # 80 / 5
        16
    """

    hours: float = 20_000
    operations: float = 20_000_000
    replications: int = 8
    seed: int = 0
    threads: int | None = None

    def __post_init__(self) -> None:
        if not (0 < self.hours < inf and self.operations > 0):
            raise ValueError("effort: hours and operations must be above 0")
        if self.replications < 2:
            raise ValueError("effort: a confidence interval needs at least 2 replications")
        if self.seed < 0 or (self.threads is not None and self.threads < 1):
            raise ValueError("effort: seed must be 0 or more, and threads 1 or more")


DEFAULT_EFFORT = Effort()


@dataclass(frozen=True)
class RunLength:
    """The hours of one replication."""

    warm_up_hours: float
    hours: float
    note: str | None


def _capacities(line: Line) -> list[float]:
    """Units an hour that each station could work on if it had unlimited buffers."""
    return [
        min(
            [station.rate_per_hour * sum(map(availability, station.machines))]
            + [feeder.rate_per_hour * availability(feeder) for feeder in station.feeders]
        )
        for station in line.stations
    ]


def _operations_per_hour(line: Line) -> float:
    """A generous estimate: every station works at the pace that its bottleneck allows."""
    capacities = _capacities(line)
    # Before a bottleneck a station must also make what is scrapped on the way there.
    paces, pace = [], inf
    for station, capacity in zip(line.stations[::-1], capacities[::-1], strict=True):
        pace = min(capacity, pace / max(station.qualified_rate, 1e-9))
        paces.append(pace)
    cycles, arriving, loops = 0.0, inf, [each for each in line.stations if each.rework_to]
    for station, pace in zip(line.stations, paces[::-1], strict=True):
        arriving = min(arriving, pace)
        cycles += arriving * (1 + len(station.feeders))
    rework = 1 + max((1 - each.qualified_rate for each in loops), default=0.0)
    return cycles * rework + sum(stops_per_hour(each) for each in line.machines + line.feeders)


def _passage_hours(line: Line) -> float:
    """The time that the first unit takes to get through."""
    return sum(
        1 / min([station.rate_per_hour] + [feeder.rate_per_hour for feeder in station.feeders])
        for station in line.stations
    )


def settling_hours(line: Line) -> float:
    """Time for an empty line to forget its start: to fill several times, and see stops end."""
    buffers = [each.buffer_after for each in line.stations[:-1]]
    buffers += [each.buffer for each in line.feeders]
    places = len(line.machines) + sum(min(each, _PLACES_THAT_SETTLE) for each in buffers)
    longest_stop = max(longest_stop_hours(each) for each in line.machines + line.feeders)
    return 2 * _passage_hours(line) + 5 * (places / min(_capacities(line)) + longest_stop)


def run_length(
    lines: Sequence[Line], effort: Effort, shift_hours: float | None = None
) -> RunLength:
    """One length for all the lines, so that their replications can be paired."""
    if shift_hours is not None and not 1 / 60 <= shift_hours < inf:
        raise OutOfRange(f"shift_hours must be a minute or more, not {shift_hours}")
    per_hour = effort.replications * sum(map(_operations_per_hour, lines))
    affordable = min(effort.operations / per_hour, *map(longest_hours, lines))
    least = 4 * max(map(_passage_hours, lines))
    if affordable < least:
        raise EffortError(
            f"not simulated: the shortest useful run takes {ceil(least * per_hour):,} operations, "
            f"and the limit is {effort.operations:,.0f}"
        )
    settling = max(map(settling_hours, lines))
    wanted = max(effort.hours / effort.replications, shift_hours or 0.0)
    warm_up = min(max(settling, min(wanted, affordable) / 50), affordable / 2)
    hours = min(wanted, affordable - warm_up)
    notes = []
    if warm_up < settling:
        notes.append(
            f"the limit on work cut the warm-up from {settling:.3g} to {warm_up:.3g} hours, "
            "so the figures may be biased by the empty start"
        )
    if shift_hours is not None and hours < shift_hours:
        notes.append("the limit on work left no room for a whole shift")
    elif shift_hours is not None:
        hours = floor(hours / shift_hours + 1e-9) * shift_hours
    return RunLength(warm_up, hours, "; ".join(notes) or None)
