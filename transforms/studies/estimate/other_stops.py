"""What a station's log shows beyond failures, in the form that the simulator takes."""

from collections.abc import Iterable

import numpy as np

from ....schemas.lines import Line, Station
from ....schemas.section import name_key
from .fleet import Fleet
from .logs import StationLog
from .model import OtherStops, Stops
from .resampling import Draws, ratio


def idle_is_waiting(line: Line, logs: Iterable[StationLog]) -> bool:
    """Logs with no blocked or starved time call it idle, and the simulator makes its own."""
    sums = [log.times for log in logs if log.times]
    return (
        len(line.stations) > 1
        and any(times["idle_minutes"][0] for times in sums)
        and not any(times["blocked_minutes"][0] + times["starved_minutes"][0] for times in sums)
    )


def main_starvation(station: Station, log: StationLog, column: str) -> Draws:
    """A sum over the starvations that name none of the station's feeders."""
    assert log.times is not None
    feeders = {name_key(feeder.name) for feeder in station.feeders}
    total = np.zeros_like(log.times["up_minutes"])
    for source in sorted(log.starvations.keys() - feeders):
        total += log.starvations[source][column]
    return total


def logged_other_stops(
    line: Line, station: Station, log: StationLog, idle_is_a_stop: bool
) -> OtherStops:
    times = log.times
    if times is None:
        return OtherStops()
    waits: list[tuple[Draws, Draws]] = []
    if idle_is_a_stop:
        waits.append((times["idle_minutes"], times["idles"]))
    if station is line.stations[0]:
        # The simulator never starves the first station, but the plant does.
        minutes, count = (
            main_starvation(station, log, column) for column in ("starved_minutes", "starvations")
        )
        waits.append((minutes, count))
    stops = [
        (times["setup_minutes"], times["setups"]),
        (times["micro_stop_minutes"], times["micro_stops"]),
    ]
    if not times["failures"][0] and not log.lacks.failures:
        # A repair that began before the window.
        stops.append((times["down_minutes"] - times["micro_stop_minutes"], times["failures"]))
    if line.failure_clock == "operation":
        clock = exposure = times["running_minutes"]
    else:
        clock = times["up_minutes"]
        exposure = np.maximum(clock - sum(minutes for minutes, _ in waits), 0)
    return OtherStops(
        pauses=_merged(stops + waits, exposure),
        exposure=float(ratio(exposure, clock)[0]) or 1.0,
        pace=_pace(station, log),
    )


def _merged(kinds: list[tuple[Draws, Draws]], exposure: Draws) -> Stops:
    """One kind of stop that costs as much time as these, and makes output vary as much."""
    minutes = np.sum([total for total, _ in kinds], axis=0)
    squares = np.sum([total**2 / np.maximum(count, 1) for total, count in kinds], axis=0)
    length = ratio(squares, minutes)
    return Stops(ratio(minutes, length * exposure), length)


def _pace(station: Station, log: StationLog) -> float:
    if log.stretches is None:
        return 1.0
    return Fleet(len(station.machines), 1, log.stretches.levels, log.stretches.durations).pace
