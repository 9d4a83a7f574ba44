"""Do so many units in give at least so many good units out? The general rework network."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from ..checks import TOLERANCE, Declined, check_count, least_accepted
from ..results import BatchResult, Curve
from ..station import Station
from . import exact, sampled
from .binomial import wilson_interval
from .stage import BatchLine, Rule

MOST_UNITS = 50_000
_SAMPLES = 20_000

# Results by input, for one demand.
_Results = Callable[[int], BatchResult]


def batch_reliability(
    stations: Sequence[Station],
    demand: int,
    batch_input: int | None = None,
    *,
    hours: float = 1.0,
    rule: Rule = "physical",
    target: float = 0.9,
    samples: int = _SAMPLES,
) -> BatchResult:
    """The probability that a batch yields enough good units.

    Args:
        stations: The line, in flow order.
        demand: Good units wanted.
        batch_input: Units put into the first station. By default the fewest that reach `target`, or
            else the number that does best.
        hours: The hours that each station has for each pass of the batch.
        rule: "physical" gives a probability. "published" gives the paper's weight, which is not
            one.
        target: The reliability to reach, above 0 and at most 1.
        samples: Batches to simulate if the line has several rework loops. Other lines are exact.

    Example:
        >>> drill = Station("drill", capacity=Capacity([10], [1]), qualified_rate=0.9)
        >>> batch = batch_reliability([drill], demand=2, target=0.95)
        >>> batch.required_input, round(batch.reliability, 4)  # 0.9 ** 3 + 3 * 0.9 ** 2 * 0.1
        (3, 0.972)
    """
    check_count("demand", demand)
    check_count("samples", samples)
    line = BatchLine.of(stations, hours, rule)
    if batch_input is None:
        result = _search(line, demand, target, samples)
    else:
        _check_input(batch_input)
        result = _results(line, demand, batch_input, samples)(batch_input)
    if result.reliability > 0:
        return result
    return replace(result, note=_obstacle(stations, line, demand, batch_input) or result.note)


def batch_curve(
    stations: Sequence[Station],
    batch_input: int,
    *,
    hours: float = 1.0,
    rule: Rule = "physical",
    samples: int = _SAMPLES,
) -> Curve:
    """Reliability against every demand from 1 to the input.

    Args:
        stations: The line, in flow order.
        batch_input: Units put into the first station.
        hours: The hours that each station has for each pass of the batch.
        rule: "physical" gives a probability. "published" gives the paper's weight, which is not
            one.
        samples: Batches to simulate if the line has several rework loops. Other lines are exact.

    Example:
        >>> drill = Station("drill", capacity=Capacity([10], [1]), qualified_rate=0.9)
        >>> curve = batch_curve([drill], batch_input=2)
        >>> curve.values, [round(each, 4) for each in curve.reliabilities]  # 1 - 0.1 ** 2, 0.9 ** 2
        ((1, 2), [0.99, 0.81])
    """
    _check_input(batch_input)
    check_count("samples", samples)
    line = BatchLine.of(stations, hours, rule)
    if len(line.loops) > 1:
        reliabilities = sampled.sample(line, batch_input, samples).by_demand(batch_input)
        note = _sampled_note(line, samples)
    else:
        reliabilities, note = exact.by_demand(line, batch_input), None
    return Curve(tuple(range(1, batch_input + 1)), tuple(reliabilities.clip(0, 1).tolist()), note)


def highest_batch_demand(
    stations: Sequence[Station],
    batch_input: int,
    *,
    hours: float = 1.0,
    rule: Rule = "physical",
    target: float = 0.9,
    samples: int = _SAMPLES,
) -> int:
    """The most good units that an input yields with the target reliability; 0 if not even one.

    Args:
        stations: The line, in flow order.
        batch_input: Units put into the first station.
        hours: The hours that each station has for each pass of the batch.
        rule: "physical" gives a probability. "published" gives the paper's weight, which is not
            one.
        target: The reliability to reach, above 0 and at most 1.
        samples: Batches to simulate if the line has several rework loops. Other lines are exact.

    Example:
        >>> drill = Station("drill", capacity=Capacity([10], [1]), qualified_rate=0.9)
        >>> highest_batch_demand([drill], batch_input=3, target=0.9)  # all 3 pass in only 72.9 %
        2
    """
    least = least_accepted(target)
    curve = batch_curve(stations, batch_input, hours=hours, rule=rule, samples=samples)
    met = np.flatnonzero(np.array(curve.reliabilities) >= least)
    return int(met[-1]) + 1 if len(met) else 0


def _check_input(units: int) -> None:
    check_count("batch_input", units)
    if units > MOST_UNITS:
        raise Declined(
            f"A batch of {units:,} is above the limit of {MOST_UNITS:,} units. "
            "Count in larger units, such as cases or pallets, or use the flow engine."
        )


def _results(line: BatchLine, demand: int, most_input: int, samples: int) -> _Results:
    """Results for inputs up to `most_input`."""
    if len(line.loops) > 1:
        return cache(lambda units: _sampled(line, demand, units, samples))
    parts = exact.by_input(line, demand, most_input)
    return lambda units: BatchResult(
        reliability=min(1.0, float(parts[units].sum())),
        without_rework=min(1.0, float(parts[units, 0])),
        required_input=units,
    )


def _sampled(line: BatchLine, demand: int, units: int, samples: int) -> BatchResult:
    by_pass = sampled.sample(line, units, samples).scores(demand)
    scores = by_pass.sum(axis=0)
    return BatchResult(
        reliability=float(scores.mean()),
        without_rework=float(by_pass[0].mean()),
        required_input=units,
        bounds=wilson_interval(float(scores.mean()), float(scores.var()), samples),
        note=_sampled_note(line, samples),
    )


def _sampled_note(line: BatchLine, samples: int) -> str:
    return (
        f"With {len(line.loops)} rework loops this is a Monte Carlo estimate, "
        f"from {samples:,} simulated batches."
    )


def _search(line: BatchLine, demand: int, target: float, samples: int) -> BatchResult:
    """The result for the smallest input that reaches the target, or else for the best input."""
    least = least_accepted(target)
    is_monotone = line.normal[0].rule == "physical"
    if len(line.loops) > 1 and not is_monotone:
        raise Declined("Under the published rule, a line with several loops needs batch_input.")
    hopeless = BatchResult(
        reliability=0.0,
        without_rework=0.0,
        required_input=None,
        note=f"No input yields {demand:,} good units.",
    )
    # The first station takes no more than its top level, so a larger input adds nothing.
    most_useful = int(line.normal[0].levels[-1])
    if demand > most_useful:
        return hopeless
    _check_input(demand)
    ceiling = min(most_useful, MOST_UNITS)

    def best(results: _Results, most: int) -> float:
        inputs = [most] if is_monotone else range(demand, most + 1)
        return max(results(units).reliability for units in inputs)

    most = min(ceiling, _likely_input(line, demand))
    results = _results(line, demand, most, samples)
    while best(results, most) < least and most < ceiling:
        wider = min(4 * most, ceiling)
        try:
            results, most = _results(line, demand, wider, samples), wider
        except Declined:
            break
    highest = best(results, most)
    if highest == 0 and most == most_useful:
        return hopeless
    goal = least if highest >= least else highest * (1 - TOLERANCE)
    inputs = range(demand, most + 1)
    if is_monotone:
        units = inputs[bisect_left(inputs, True, key=lambda n: results(n).reliability >= goal)]
    else:
        units = next(n for n in inputs if results(n).reliability >= goal)
    result = results(units)
    if highest >= least:
        return result
    tried = "" if most == most_useful else f" up to the size limit ({most:,} were tried)"
    note = f"No input{tried} reaches the target of {target:g}; {units:,} units do best."
    return replace(result, note=" ".join(filter(None, [note, result.note])))


def _likely_input(line: BatchLine, demand: int) -> int:
    """An input that is ample if capacity is: where the search starts."""
    share = math.prod(stage.qualified_rate for stage in line.normal)
    return math.ceil((demand + 4 * math.sqrt(demand) + 4) / max(share, 0.25))


def _obstacle(
    stations: Sequence[Station], line: BatchLine, demand: int, batch_input: int | None
) -> str | None:
    if batch_input is not None and demand > batch_input:
        return f"The demand of {demand:,} is above the input of {batch_input:,}."
    for station, stage in zip(stations, line.normal, strict=True):
        top = int(stage.levels[-1])
        if top < demand:
            return (
                f"Station '{station.name}' can process at most {top:,} units in the batch's "
                f"hours, fewer than the demand of {demand:,}."
            )
        if stage.qualified_rate == 0:
            return f"Station '{station.name}' has a qualified rate of 0."
    return None
