"""How a line's throughput depends on each feeder's speed, by each method for its downtime."""

from collections.abc import Mapping
from dataclasses import replace
from math import hypot
from typing import Any

from ....reliability import simulation
from ....reliability.forecast.chance import Figure
from ....schemas.catalog.lines import FEEDER_SENSITIVITY
from ..estimate import simulator
from ..estimate.feeders import FeederMethods
from ..estimate.model import LineModel
from ..estimate.simulator import effort, simulator_line
from ..tables import Rows

_SPEED_RATIOS = (0.5, 0.75, 0.9, 1.0, 1.1, 1.25, 1.5)
_MOST_FEEDERS = 6


def throughput_columns(rate: Figure) -> dict[str, Any]:
    return {
        "throughput_per_hour": rate.value,
        "throughput_low": rate.low,
        "throughput_high": rate.high,
    }


def add_sensitivity(
    model: LineModel,
    feeders: list[FeederMethods],
    starved: Mapping[str, float],
    base: Figure,
    rows: Rows,
) -> str | None:
    """Under each method, all feeders that have figures by it take those. Returns a note."""
    worst = sorted(feeders, key=lambda each: -starved.get(each.feeder.name, 0))
    points: list[dict[str, Any]] = []
    variants = []
    for each in worst[:_MOST_FEEDERS]:
        name, speed = each.feeder.name, model.station(each.station).speed or 0
        rates = {speed * ratio for ratio in _SPEED_RATIOS} | {each.feeder.rate_per_hour or 0}
        for method in (method for method, failures in each.failures.items() if failures):
            line = simulator_line(_under_method(model, feeders, method))
            for rate in sorted({float(f"{rate:.12g}") for rate in rates if rate}):
                variants.append(line.with_feeder(name, rate_per_hour=rate))
                place = {"feeder": name, "station": each.station}
                points.append(place | {"method": method, "rate_per_hour": rate})
    if not variants:
        return None
    # Paired gains on top of the long run are far surer than the short runs' own means.
    work = effort(simulator.SENSITIVITY, model)
    gains = simulation.compare(simulator_line(model), variants, work).gains_per_hour
    for point, gain in zip(points, gains, strict=True):
        value = max(base.value + gain.value, 0)
        margin = hypot(base.high - base.value, gain.high - gain.value)
        rate_there = Figure(value, max(value - margin, 0), value + margin)
        rows.add(FEEDER_SENSITIVITY, **point, **throughput_columns(rate_there))
    if len(worst) > _MOST_FEEDERS:
        return f"feeder_sensitivity holds the {_MOST_FEEDERS} feeders that starve most"
    return None


def _under_method(model: LineModel, feeders: list[FeederMethods], method: str) -> LineModel:
    for each in feeders:
        if failures := each.failures.get(method):
            station = model.station(each.station)
            model = model.with_station(station.with_feeder(replace(each.model, failures=failures)))
    return model
