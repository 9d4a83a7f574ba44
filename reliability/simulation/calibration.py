"""A hidden feeder's MTBF and MTTR, from the starvations that its station logged.

The line is simulated under the plant's own logging rule, and each feeder is adjusted until it
causes as many starvations as the log shows, and as long. Only those count that are longer than
any wait for a sound feeder: a slow one starves its station in every cycle, which says nothing
about its failures.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import isclose

import numpy as np

from ..repair_times import Distribution
from .effort import DEFAULT_EFFORT, Effort, EffortError, run_length
from .line import Feeder, Line
from .repair_fit import as_logged, refitted, traces
from .starvations import (
    CLOSE_ENOUGH,
    LARGEST_STEP,
    Evidence,
    LoggedStarvations,
    from_lengths,
    from_log,
    from_simulation,
    longest_sound_wait,
    matches,
    mismatch,
)

_FEWEST_LOGGED = 10
_STEPS = 8
_SPREAD_STEPS = 6
_Ranges = dict[str, tuple[float, float] | None]


@dataclass(frozen=True)
class FeederFit:
    """A feeder's fitted times; if it did not converge, those that it came with.

    Attributes:
        mtbf_minutes: Mean minutes between failures.
        mttr_minutes: Mean minutes of a repair.
        converged: Whether the simulated starvations match the logged ones.
        note: Why they do not.
        repair_cv: As in `Feeder`; None for exponential repairs.
        repair_distribution: As in `Feeder`.
        mtbf_range_minutes: With `fit_repair_cv`, the least and the greatest MTBF, in minutes,
            that suit the log. They lie far apart where a buffer hides the short repairs.
    """

    mtbf_minutes: float
    mttr_minutes: float
    converged: bool
    note: str | None
    repair_cv: float | None = None
    repair_distribution: Distribution = "lognormal"
    mtbf_range_minutes: tuple[float, float] | None = None


@dataclass(frozen=True)
class Calibration:
    """What `calibrate` found.

    Attributes:
        line: The line with the fitted times put in.
        feeders: The fit of each logged feeder, by name.
    """

    line: Line
    feeders: dict[str, FeederFit]


def calibrate(
    line: Line,
    logged: Mapping[str, LoggedStarvations],
    effort: Effort = DEFAULT_EFFORT,
    fit_repair_cv: bool = False,
) -> Calibration:
    """Fit the feeders' MTBF and MTTR, so that the simulated line starves as its log does.

    Args:
        line: The line. The times that it gives a feeder are the fallback.
        logged: The starvations of each feeder to fit, by its name.
        effort: It is spent again for the others whenever a feeder has to fall back.
        fit_repair_cv: Also fit how repairs vary, where the log shows that they are not
            exponential. That takes up to `effort` again.

    Example:
        >>> line = Line((Station("fit", 60, (Machine("robot"),), feeders=(Feeder("hubs", 60),)),))
        >>> logged = LoggedStarvations([10] * 60, planned_hours=100)  # 10 minutes in every 100
        >>> fit = calibrate(line, {"hubs": logged}).feeders["hubs"]
        >>> fit.converged, round(fit.mtbf_minutes, -1), round(fit.mttr_minutes)
        (True, 90.0, 10)
    """
    thresholds = {
        feeder.name: longest_sound_wait(station, feeder)
        for station in line.stations
        for feeder in station.feeders
    }
    if unknown := sorted(set(logged) - set(thresholds)):
        raise ValueError(f"feeder {unknown[0]!r}: the line has none of this name")
    evidence = {name: from_log(name, each, thresholds[name]) for name, each in logged.items()}
    failures = {
        name: f"the log has {each.count:.0f} starvations long enough to be failures of this "
        f"feeder, and {_FEWEST_LOGGED} are needed"
        for name, each in evidence.items()
        if each.count < _FEWEST_LOGGED
    }
    ranges: _Ranges = {}
    # Feeders mask one another, so a fit holds only beside the values that the others end with.
    while targets := {name: each for name, each in evidence.items() if name not in failures}:
        fitted, failed = _fit(line, targets, thresholds, effort)
        if fit_repair_cv:
            fitted, failed, ranges = _fit_spreads(
                fitted, failed, logged, targets, thresholds, effort
            )
        if not failed:
            break
        failures |= failed
    else:
        fitted, ranges = line, {}
    fits = {
        each.name: FeederFit(
            each.mtbf_minutes,
            each.mttr_minutes,
            each.name not in failures,
            failures.get(each.name),
            each.repair_cv,
            each.repair_distribution,
            ranges.get(each.name),
        )
        for each in fitted.feeders
        if each.name in logged
    }
    return Calibration(fitted, fits)


def _fit(
    line: Line, targets: Mapping[str, Evidence], thresholds: Mapping[str, float], effort: Effort
) -> tuple[Line, dict[str, str]]:
    """The line with these feeders adjusted, and the reason for each that does not match."""
    for name, target in targets.items():
        line = line.with_feeder(
            name, mtbf_minutes=60 / target.per_hour, mttr_minutes=target.excess_minutes
        )
    # Short runs find the place, with at most a quarter of the work; long ones settle it.
    for steps, parts in ((_STEPS, 4 * _STEPS), (3, 4)):
        try:
            length = run_length([line], replace(effort, operations=effort.operations / parts))
        except EffortError:
            return line, dict.fromkeys(targets, "the limit on work is too low for this line")
        for _ in range(steps):
            found = from_simulation(line, thresholds, effort, length)
            line = _adjusted(line, found, targets)
            if all(matches(found[name], target) for name, target in targets.items()):
                break
    reasons = {name: mismatch(found[name], target) for name, target in targets.items()}
    return line, {name: reason for name, reason in reasons.items() if reason}


def _fit_spreads(
    line: Line,
    failed: dict[str, str],
    logged: Mapping[str, LoggedStarvations],
    targets: Mapping[str, Evidence],
    thresholds: Mapping[str, float],
    effort: Effort,
) -> tuple[Line, dict[str, str], _Ranges]:
    """Goes on from what `_fit` found, which stands if all repairs pass for exponential."""
    try:
        length = run_length([line], replace(effort, operations=effort.operations / _SPREAD_STEPS))
    except EffortError:
        return line, failed, {}
    length, fitted = replace(length, hours=length.hours * effort.replications), line
    ranges: _Ranges = {}
    for _ in range(_SPREAD_STEPS):
        reasons, before = {}, fitted
        for name, trace in traces(before, targets, length, effort.seed).items():
            minutes, hours = np.asarray(logged[name].minutes, float), logged[name].planned_hours
            seen = as_logged(trace, minutes)
            found = from_lengths(seen.starvations, seen.planned_hours, thresholds[name])
            reasons[name] = mismatch(found, targets[name])
            new, ranges[name] = refitted(before, name, seen, minutes, hours, thresholds[name])
            fitted = fitted.with_feeder(name, **vars(new))
        if all(
            each.repair_cv is None for each in line.feeders + fitted.feeders if each.name in targets
        ):
            return line, failed, ranges
        if not any(reasons.values()) and all(map(_is_settled, before.feeders, fitted.feeders)):
            break
    return fitted, {name: reason for name, reason in reasons.items() if reason}, ranges


def _is_settled(before: Feeder, after: Feeder) -> bool:
    pairs = (before.mtbf_minutes, after.mtbf_minutes), (before.mttr_minutes, after.mttr_minutes)
    return all(isclose(*pair, rel_tol=CLOSE_ENOUGH) for pair in pairs)


def _adjusted(line: Line, found: Mapping[str, Evidence], targets: Mapping[str, Evidence]) -> Line:
    for feeder in line.feeders:
        if feeder.name in targets:
            step = _step(feeder, found[feeder.name], targets[feeder.name])
            line = line.with_feeder(feeder.name, **step)
    return line


def _step(feeder: Feeder, found: Evidence, target: Evidence) -> dict[str, float]:
    mttr, rarer = feeder.mttr_minutes, found.per_hour / target.per_hour
    if found.count:
        # A starvation ends with the repair or with a stop of the station, and such rates add.
        cut_short = max(0.0, 1 / found.excess_minutes - 1 / mttr)
        mttr /= _limited(1 + mttr * (1 / target.excess_minutes - 1 / found.excess_minutes))
        # Each such stop splits a starvation in two, so longer repairs also give more of them.
        rarer *= (1 + cut_short * mttr) / (1 + cut_short * feeder.mttr_minutes)
    # The count follows the time from one failure to the next, of which the repair is a part.
    mtbf = _limited(rarer) * (feeder.mtbf_minutes + feeder.mttr_minutes) - mttr
    return {"mtbf_minutes": max(mtbf, feeder.mtbf_minutes / LARGEST_STEP), "mttr_minutes": mttr}


def _limited(factor: float) -> float:
    return min(max(factor, 1 / LARGEST_STEP), LARGEST_STEP)
