"""What the exact engines share: their row, its interval, and the ranked improvements."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any, ClassVar

import numpy as np

from .... import reliability
from ....reliability.lazy import cached_property
from ....schemas.catalog.lines import DEMAND_CURVES, IMPROVEMENTS, STATION_LOADS
from ..estimate.evidence import Evidence, Kind
from ..estimate.inputs import library_station, library_stations, require
from ..estimate.model import LineModel, without_resamples
from ..estimate.resampling import FEWEST_RESAMPLES, RESAMPLES, Draws, interval
from ..tables import Rows
from .changes import Improvement, improvements

Stations = Sequence[reliability.Station]
# Gains in reliability, the largest first.
Ranking = list[tuple[float, Improvement]]

_CHANGES = ("halve_repair_time", "halve_defects", "add_machine")
_SECONDS_FOR_AN_INTERVAL = 10
_SECONDS_FOR_A_RANKING = 5


class Engine(ABC):
    """One engine's study of one line. `study` fills its tables, `columns` and `notes`."""

    name: ClassVar[str]
    needs: ClassVar[tuple[str, ...]] = ("capacity",)
    kinds: ClassVar[tuple[Kind, ...]] = ("capacity", "quality", "feeder")

    def __init__(self, model: LineModel, demand: float, evidence: Evidence, rows: Rows) -> None:
        self.model, self.demand, self.evidence, self.rows = model, demand, evidence, rows
        self.target = model.settings.target_reliability
        self.columns: dict[str, Any] = {}
        self.notes: list[str | None] = []

    @cached_property
    def stations(self) -> Stations:
        return library_stations(self.model)

    @abstractmethod
    def evaluate(self, stations: Stations) -> reliability.Result:
        """The answer for a resample of the line or an improved one, to set against `baseline`."""

    def answer(self) -> reliability.Result:
        return self.evaluate(self.stations)

    @cached_property
    def baseline(self) -> float:
        return self.evaluate(self.stations).reliability

    @abstractmethod
    def describe(self, result: reliability.Result) -> None:
        """Adds the curves, and the columns and notes that are this engine's own."""

    def seconds_each(self) -> float:
        """About what one evaluation takes. It is judged by size, so that no clock moves a table."""
        return 5e-5 * len(self.stations)

    def station_losses(self, result: reliability.Result) -> Sequence[reliability.StationLoad]:
        """How each station does alone, which tells where on a large line to try changes."""
        return result.loads

    def limiting_station(self, result: reliability.Result, ranked: Ranking) -> str | None:
        if result.loads:
            weakest = min(result.loads, key=lambda load: load.reliability)
            return weakest.station if weakest.reliability < 1 else None
        return ranked[0][1].station.name if ranked and ranked[0][0] > 0 else None

    def study(self) -> None:
        require(self.model, *self.needs)
        result = self.answer()
        self.columns |= {"required_input": result.required_input, "reliability": result.reliability}
        self.notes.append(result.note)
        self.add_loads(result.loads)
        self.describe(result)
        if self.columns.get("highest_demand") == 0 and result.reliability > 0:
            self.notes.append(f"No demand is low enough to reach the target of {self.target:.4g}")
        self._add_interval(result)
        self.columns["limiting_station"] = self.limiting_station(result, self._rank(result))

    def resampled(self, count: int) -> Draws:
        """The reliability in each of the first `count` resamples."""
        draws = (library_stations(self.model, draw) for draw in range(1, count + 1))
        return np.array([self.evaluate(stations).reliability for stations in draws])

    def resamples(self) -> int:
        return min(int(_SECONDS_FOR_AN_INTERVAL / self.seconds_each()), RESAMPLES // 2)

    def add_curve(self, curve: reliability.Curve) -> None:
        self.notes.append(curve.note)
        points = dict(zip(curve.values, curve.reliabilities, strict=True))
        points.setdefault(self.demand, self.baseline)
        for demand, value in points.items():
            self.rows.add(DEMAND_CURVES, engine=self.name, demand=demand, reliability=value)

    def add_loads(self, loads: Sequence[reliability.StationLoad]) -> None:
        for position, load in enumerate(loads, start=1):
            self.rows.add(
                STATION_LOADS,
                station=load.station,
                engine=self.name,
                position=position,
                load=load.load,
                required_capacity=load.required_capacity,
                time_load_minutes=load.time_load_minutes,
                station_reliability=load.reliability,
            )

    def _add_interval(self, result: reliability.Result) -> None:
        trust = self.evidence.trust(self.kinds)
        self.columns |= trust.columns
        value, bounds = result.reliability, result.bounds
        if trust.days is not None and self.resamples() >= FEWEST_RESAMPLES:
            resampled = self.resampled(self.resamples()) + (value - self.baseline)
            low, high = interval(value, resampled, trust.days)
            least, most = bounds or (value, value)
            bounds = (
                max(value - float(np.hypot(value - low, value - least)), 0),
                min(value + float(np.hypot(high - value, most - value)), 1),
            )
            if bounds[0] > 1 - 1e-12:
                self.notes.append(
                    "The logs hold no shortfall, so the interval cannot show how rare one is"
                )
        elif trust.days is not None:
            self.notes.append("The line is too large for its days to be resampled")
        if bounds is not None:
            self.columns["reliability_low"], self.columns["reliability_high"] = bounds
        if trust.columns or bounds is None:
            self.notes.extend(trust.notes)

    def _rank(self, result: reliability.Result) -> Ranking:
        model = without_resamples(self.model)
        tried = improvements(model, _CHANGES)
        most = max(int(_SECONDS_FOR_A_RANKING / self.seconds_each()), len(_CHANGES))
        if len(tried) > most:
            self.notes.append(
                f"The line is so large that only {most} of {len(tried)} improvements "
                "were tried, at the stations that lose the most"
            )
            tried = _by_promise(tried, model, self.station_losses(result))[:most]
        ranked, unranked = [], []
        for each in tried:
            stations = list(self.stations)
            stations[each.position] = library_station(model, each.station)
            try:
                gain = self.evaluate(stations).reliability - self.baseline
            except reliability.Declined as declined:
                # A second machine needs a repair_cost, say, where a single one did not.
                unranked.append(f"{each.change} at '{each.station.name}'. {declined}")
                continue
            # Gains that differ by rounding alone rank in line order.
            ranked.append((float(f"{gain:.9g}") * (abs(gain) > 1e-11 * self.baseline), each))
        if unranked:
            self.notes.append(f"The ranking lacks {len(unranked)} change(s), such as {unranked[0]}")
        ranked.sort(key=lambda pair: -pair[0])
        for rank, (gain, each) in enumerate(ranked, start=1):
            add_improvement(
                self.rows, self.evidence, self.name, rank, each, reliability_gain=gain + 0
            )
        return ranked


def add_improvement(
    rows: Rows, evidence: Evidence, engine: str, rank: int, each: Improvement, **gains: float | None
) -> None:
    rows.add(
        IMPROVEMENTS,
        engine=engine,
        rank=rank,
        station=each.station.name,
        feeder=each.feeder,
        change=each.change,
        **gains,
        **evidence.waiting.get(each.feeder or each.station.name, {}),
    )


def _by_promise(
    changes: list[Improvement], model: LineModel, loads: Sequence[reliability.StationLoad]
) -> list[Improvement]:
    """The kinds of change in turn, each from the station that has the most to gain by it."""
    alone = {load.station: load.reliability for load in loads}

    def soundness(each: Improvement) -> tuple[float, float]:
        station = model.stations[each.position]
        quality, keeps_up = float(station.qualified_rate[0]), alone.get(station.name, 1.0)
        return (quality, keeps_up) if each.change == "halve_defects" else (keeps_up, quality)

    kinds = [sorted((e for e in changes if e.change == kind), key=soundness) for kind in _CHANGES]
    return [each for turn in zip_longest(*kinds) for each in turn if each is not None]
