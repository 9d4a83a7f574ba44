"""What a feeder's starvations show, logged or simulated, and whether the two agree."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf, log, sqrt

import numpy as np
from numpy.typing import ArrayLike

from ..capacity import Floats
from ..checks import OutOfRange
from .effort import Effort, RunLength
from .kernel import TICKS_PER_HOUR
from .line import Feeder, Line, Station
from .performance import per_machine_hour, replicate

_FEWEST_SIMULATED = 200
LARGEST_STEP = 3.0
CLOSE_ENOUGH = 0.04


@dataclass(frozen=True)
class LoggedStarvations:
    """The starvations that a station logged against one feeder.

    Args:
        minutes: The minutes of each starvation.
        planned_hours: The planned hours of the log, summed over the station's machines.

    Example:
        >>> logged = LoggedStarvations([4, 12, 8], planned_hours=2 * 8)  # two machines, one shift
        >>> sum(logged.minutes) / (60 * logged.planned_hours)  # the starved share
        0.025
    """

    minutes: ArrayLike
    planned_hours: float


@dataclass(frozen=True)
class Evidence:
    """One feeder's starvations, logged or simulated. All but `share` is of the long ones."""

    share: float
    count: float
    per_hour: float
    excess_minutes: float
    """How far the mean one outlasts the longest sound wait."""


def longest_sound_wait(station: Station, feeder: Feeder) -> float:
    """Minutes that a machine can wait for a feeder that has not failed, with a margin for noise."""
    cycle, feeder_cycle = 60 / station.rate_per_hour, 60 / feeder.rate_per_hour
    last_in_queue = len(station.machines) * feeder_cycle - min(cycle, feeder_cycle)
    return last_in_queue + max(cycle / 4, 1.5 / 60)


def from_log(name: str, logged: LoggedStarvations, threshold: float) -> Evidence:
    minutes, hours = np.asarray(logged.minutes, dtype=float), logged.planned_hours
    if not (0 < hours < inf and np.all(minutes >= 0) and minutes.sum() <= 60 * hours * (1 + 1e-9)):
        # A log can hold this: a starvation keeps its whole length where the window cuts it.
        is_too_long = 0 < 60 * hours < minutes.sum()
        raise (OutOfRange if is_too_long else ValueError)(
            f"feeder {name!r}: planned_hours must be above 0, and its starvations must each last "
            "0 minutes or more, and together no longer than planned_hours"
        )
    return from_lengths(minutes, hours, threshold)


def from_lengths(minutes: Floats, hours: float, threshold: float) -> Evidence:
    excess = minutes[minutes > threshold] - threshold
    mean_excess = float(excess.sum()) / max(len(excess), 1)
    return Evidence(
        float(minutes.sum()) / 60 / hours, len(excess), len(excess) / hours, mean_excess
    )


def from_simulation(
    line: Line, thresholds: Mapping[str, float], effort: Effort, length: RunLength
) -> dict[str, Evidence]:
    (tallies,) = replicate([line], effort, length, longer_than_minutes=thresholds)
    counts = np.sum([each.feeders["starvations"] for each in tallies], axis=0)
    per_hour = per_machine_hour(line, tallies, length, "starvations")
    shares = per_machine_hour(line, tallies, length, "starved_ticks") / TICKS_PER_HOUR
    ticks = np.sum([each.feeders["starvation_ticks"] for each in tallies], axis=0)
    minutes = ticks / np.maximum(counts, 1) / TICKS_PER_HOUR * 60
    return {
        feeder.name: Evidence(
            float(shares[i]),
            float(counts[i]),
            float(per_hour[i]),
            float(minutes[i]) - thresholds[feeder.name],
        )
        for i, feeder in enumerate(line.feeders)
    }


def matches(found: Evidence, target: Evidence) -> bool:
    """Within the simulation's own noise, or so near that the step just taken closes the gap."""
    if not found.count:
        return False
    tolerance = max(CLOSE_ENOUGH, 4 / sqrt(found.count))
    ratios = (found.per_hour / target.per_hour, found.excess_minutes / target.excess_minutes)
    return all(abs(log(ratio)) <= tolerance for ratio in ratios)


def mismatch(found: Evidence, target: Evidence) -> str | None:
    if found.count < _FEWEST_SIMULATED and found.per_hour > target.per_hour / LARGEST_STEP:
        return f"the limit on work allowed only {found.count:.0f} simulated starvations"
    if not matches(found, target):
        return (
            f"no MTBF and MTTR were found that give the logged {target.per_hour:.3g} long "
            f"starvations an hour (the last try gave {found.per_hour:.3g}) and their length; "
            "check the feeder's rate_per_hour and buffer"
        )
    if abs(found.share - target.share) > 0.02 + 0.15 * target.share:
        return (
            f"its failures fit, but it starves the station for {found.share:.1%} of the time in "
            f"the simulation and {target.share:.1%} in the log; check its rate_per_hour"
        )
    return None
