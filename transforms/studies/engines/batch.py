"""The `batch` engine's study: do so many units in give enough good units out?"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .... import reliability
from ....reliability.checks import least_accepted
from ....reliability.lazy import cached_property
from .engine import Engine, Stations

_MOST_POINTS = 200
# With several loops the engine samples. Differences share their random numbers, and need fewer.
_PAIRED_SAMPLES = 4_000


class Batch(Engine):
    name = "batch"

    @property
    def _options(self) -> dict[str, Any]:
        return {"hours": self.model.settings.batch_hours, "rule": self.model.settings.batch_rule}

    @cached_property
    def _own_result(self) -> reliability.Result:
        given = self.model.settings.batch_input
        return reliability.batch_reliability(
            self.stations, int(self.demand), given, target=self.target, **self._options
        )

    @property
    def _input(self) -> int:
        """Resamples and improvements keep the input that the line itself is given or needs."""
        return int(self._own_result.required_input or self.demand)

    def answer(self) -> reliability.Result:
        return self._own_result

    def evaluate(self, stations: Stations) -> reliability.Result:
        return reliability.batch_reliability(
            stations, int(self.demand), self._input, samples=_PAIRED_SAMPLES, **self._options
        )

    def seconds_each(self) -> float:
        loops = sum(station.rework_to is not None for station in self.stations)
        each_pass = len(self.stations) * (2e-4 + 0.01 * (self._input / 10_000) ** 1.5)
        return float(each_pass * (1 + loops))

    def station_losses(self, result: reliability.Result) -> Sequence[reliability.StationLoad]:
        hourly = self.demand / self.model.settings.batch_hours
        return reliability.flow_reliability(self.stations, hourly).loads

    def describe(self, result: reliability.Result) -> None:
        assert isinstance(result, reliability.BatchResult)
        curve = reliability.batch_curve(self.stations, self._input, **self._options)
        self.add_curve(_thinned(curve, int(self.demand)))
        met = np.flatnonzero(np.array(curve.reliabilities) >= least_accepted(self.target))
        self.columns |= {
            "reliability_without_rework": result.without_rework,
            "reliability_from_rework": max(result.added_by_rework, 0),
            "highest_demand": curve.values[met[-1]] if len(met) else 0,
        }
        if self.model.settings.batch_rule == "published":
            self.notes.append("The `published` rule gives the paper's weight, not a probability")


def _thinned(curve: reliability.Curve, demand: int) -> reliability.Curve:
    """A large batch's curve falls within a few demands, so half of the points go where it does."""
    count = len(curve.values)
    if count <= _MOST_POINTS:
        return curve
    values = np.array(curve.reliabilities)
    falls = np.searchsorted(-values, -np.linspace(values[0], values[-1], _MOST_POINTS // 4))
    even = np.linspace(0, count - 1, _MOST_POINTS // 2 - 1).astype(int)
    kept = np.unique(np.concatenate([even, falls - 1, falls, [demand - 1]]).clip(0, count - 1))
    return reliability.Curve(tuple(curve.values[i] for i in kept), tuple(values[kept].tolist()))
