"""The `flow` engine's study: can the line hold a demand rate?"""

import math

import numpy as np
from numpy.typing import NDArray

from .... import reliability
from ....reliability.checks import TOLERANCE
from ....reliability.rework import stream_loads
from ....schemas.catalog.lines import STATION_LOADS
from ..estimate.logs import Stretches
from ..estimate.resampling import RESAMPLES, Draws
from .engine import Engine, Stations

# Below this, a gap between the observed and the independent share is not worth a remark.
_TELLING_GAP = 0.02

Instants = NDArray[np.int64]


class Flow(Engine):
    name = "flow"

    def study(self) -> None:
        try:
            super().study()
        except reliability.Declined:
            self._add_bare_loads()
            raise

    def evaluate(self, stations: Stations) -> reliability.Result:
        return reliability.flow_reliability(stations, self.demand)

    def describe(self, result: reliability.Result) -> None:
        self.add_curve(reliability.flow_curve(self.stations))
        self.columns["highest_demand"] = reliability.highest_flow_demand(self.stations, self.target)
        self._add_joint_share(result)

    def seconds_each(self) -> float:
        return 1.5e-5 * len(self.stations)

    def resamples(self) -> int:
        return RESAMPLES

    def resampled(self, count: int) -> Draws:
        """All draws at once, since a plant may have dozens of lines with this engine alone."""
        product = np.ones(count + 1)
        for station, load in zip(self.model.stations, self._loads(), strict=True):
            assert station.fleet is not None
            least = load * (1 - TOLERANCE)
            carries = station.fleet.capacities >= least[:, None]
            product *= (station.fleet.probabilities * carries).sum(axis=1)
            for feeder in station.feeders:
                assert feeder.failures is not None
                keeps_up = least <= (feeder.rate or math.inf)
                product *= (1 - feeder.failures.unavailability) * keeps_up
        return product[1:]

    def _loads(self) -> list[Draws]:
        stations = self.model.stations
        visits, output = stream_loads(
            [station.qualified_rate for station in stations],
            [station.rework_qualified_rate for station in stations],
            [station.rework_share for station in stations],
            {i: s.rework_to for i, s in enumerate(stations) if s.rework_to is not None},
        )
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return [np.atleast_1d(self.demand * share / output) for share in visits]

    def _add_bare_loads(self) -> None:
        """Loads need qualified rates alone, and say what capacity the line will need."""
        loads = self._loads()
        for position, (station, load) in enumerate(zip(self.stations, loads, strict=True), start=1):
            self.rows.add(
                STATION_LOADS,
                station=station.name,
                engine=self.name,
                position=position,
                load=load[0],
            )

    def _add_joint_share(self, result: reliability.Result) -> None:
        monitored = [
            (stretches, station.rate * stretches.machines_up >= load.load * (1 - TOLERANCE))
            for station, load in zip(self.model.stations, result.loads, strict=False)
            if (stretches := station.stretches) is not None and station.rate is not None
        ]
        logged = _time_together([(each.starts, each.ends) for each, _ in monitored])
        if not logged:
            return
        observed = _time_together([(s.starts[ok], s.ends[ok]) for s, ok in monitored]) / logged
        independent = math.prod(_share(each, is_enough) for each, is_enough in monitored)
        self.columns |= {"observed_share": observed, "independent_share": independent}
        if abs(observed - independent) > _TELLING_GAP:
            self.notes.append(
                f"The monitored stations all had enough capacity for {observed:.1%} of the logged "
                f"time, against {independent:.1%} if they stopped independently, so this figure "
                f"is likely too {'low' if observed > independent else 'high'}"
            )


def _share(stretches: Stretches, chosen: NDArray[np.bool_]) -> float:
    lengths = stretches.ends - stretches.starts
    return float(lengths[chosen].sum() / lengths.sum())


def _joined(starts: Instants, ends: Instants) -> tuple[Instants, Instants]:
    """Neighbours that touch become one stretch, which leaves far fewer to sort."""
    is_first = np.ones(len(starts), dtype=bool)
    is_first[1:] = starts[1:] != ends[:-1]
    return starts[is_first], ends[np.roll(is_first, -1)]


def _time_together(stations: list[tuple[Instants, Instants]]) -> int:
    """The time that lies in a stretch of every station, whose own stretches never overlap.

    With n stations, that is from each start in order until the end that comes n - 1 places earlier.
    """
    if not stations:
        return 0
    joined = [_joined(*stretches) for stretches in stations]
    starts, ends = (np.sort(np.concatenate(e), kind="stable") for e in zip(*joined, strict=True))
    latest_starts = starts[len(stations) - 1 :]
    return int(np.maximum(ends[: len(latest_starts)] - latest_starts, 0).sum())
