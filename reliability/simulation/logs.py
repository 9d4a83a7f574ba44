"""What a plant would record of a simulated line: nothing comes from the feeders themselves."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import kernel
from .effort import settling_hours
from .kernel import TICKS_PER_HOUR
from .line import Line
from .replication import Layout, Replication, ticks

LOGGED_STATES = ("running", "blocked", "starved", "down", "setup")
"""The names of the states, in the order of the numbers in `LineLog.state`."""


@dataclass(frozen=True)
class LineLog:
    """Stretches of state, by machine and then by time, and counters read at each report.

    A waiting machine logs the first cause only: blockage, the main line, then each feeder.

    Attributes:
        machine: For each stretch, an index into `Line.machines`.
        start_hours: Its start, in hours since the log began.
        end_hours: Its end, likewise in hours.
        state: An index into `LOGGED_STATES`.
        starved_by: An index into `Line.feeders`; -1 for the main line and for other states.
        made: Units worked on since the previous report, good or not: [report, machine].
        passed: Good units: [report, station, first pass or rework pass], like the next two.
        failed: Defective units.
        reworked: How many of the failed were sent back.
    """

    machine: NDArray[np.int32]
    start_hours: NDArray[np.float64]
    end_hours: NDArray[np.float64]
    state: NDArray[np.int8]
    starved_by: NDArray[np.int32]
    made: NDArray[np.int64]
    passed: NDArray[np.int64]
    failed: NDArray[np.int64]
    reworked: NDArray[np.int64]


def simulate_logs(
    line: Line,
    hours: float,
    report_hours: ArrayLike = (),
    seed: int = 0,
    rate_changes: Mapping[float, Mapping[str, float]] | None = None,
) -> LineLog:
    """The states and counts that a plant would log of a line that has warmed up.

    Args:
        line: The line to simulate.
        hours: Working hours to log.
        report_hours: When the counters are read, in hours since the log began, rising.
        seed: The same seed gives the same log.
        rate_changes: Hours since the log began, and stations' `rate_per_hour` for the units that
            they begin from then on. A station that is left out has its rate in `line`.

    Example:
        >>> line = Line((Station("cut", 60, (Machine("saw"),)),))
        >>> log = simulate_logs(line, hours=8, report_hours=[2, 8])
        >>> log.made.tolist(), [LOGGED_STATES[state] for state in log.state]  # 2 and 6 hours at 60
        ([[120], [360]], ['running'])
    """
    reports = np.asarray(report_hours, dtype=float)
    if not hours > 0 or not np.all(np.diff(reports, prepend=0, append=hours) >= 0):
        raise ValueError(
            "hours must be above 0, and report_hours must rise from 0 to at most hours"
        )
    cycles = [(at, _cycles(line, rates)) for at, rates in sorted((rate_changes or {}).items())]
    run = Replication(Layout(line), seed, keeps_log=True)
    is_feeder = run.servers["is_feeder"] == 1
    begin = ticks(min(settling_hours(line), hours))

    def advance(until: float) -> None:
        while cycles and cycles[0][0] < until:
            at, cycle = cycles.pop(0)
            run.advance_to(begin + ticks(max(at, 0)))
            run.servers["cycle"] = cycle
        run.advance_to(begin + ticks(until))

    made, outcomes = [], []
    for report in (0.0, *reports):
        advance(report)
        made.append(run.servers["made"][~is_feeder])
        outcomes.append(run.stations["outcomes"].copy())
    advance(hours)
    counted = np.diff(outcomes, axis=0)

    changes = run.changes()
    # 16-bit keys get numpy's radix sort.
    order = np.argsort(changes["server"].astype(np.int16), kind="stable")
    server, state = changes["server"][order], changes["state"][order]
    start = np.maximum(changes["tick"][order] - begin, 0)
    end = np.roll(start, -1)
    end[np.diff(server, append=-1) != 0] = ticks(hours)
    kept = end > start
    server, state = server[kept], state[kept]
    # Looked up by the kernel's state, which names a feeder by its place among all servers.
    states = np.append(np.arange(kernel.WAITING_FOR), np.full(len(is_feeder), kernel.STARVED))
    feeders = np.append(np.full(kernel.WAITING_FOR, -1), np.cumsum(is_feeder) - 1)
    return LineLog(
        machine=(np.cumsum(~is_feeder) - 1).astype(np.int32)[server],
        start_hours=start[kept] / TICKS_PER_HOUR,
        end_hours=end[kept] / TICKS_PER_HOUR,
        state=states.astype(np.int8)[state],
        starved_by=feeders.astype(np.int32)[state],
        made=np.diff(made, axis=0),
        passed=counted[:, :, kernel.PASSED],
        failed=counted[:, :, kernel.SENT_BACK] + counted[:, :, kernel.SCRAPPED],
        reworked=counted[:, :, kernel.SENT_BACK],
    )


def _cycles(line: Line, rates: Mapping[str, float]) -> NDArray[np.int64]:
    if unknown := set(rates) - {each.name for each in line.stations}:
        raise ValueError(f"rate_changes: the line has no station '{min(unknown)}'")
    stations = tuple(
        replace(each, rate_per_hour=rates.get(each.name, each.rate_per_hour))
        for each in line.stations
    )
    return Layout(replace(line, stations=stations)).servers["cycle"]
