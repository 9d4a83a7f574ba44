"""Each feeder's downtime by each method, and the choice of the one that the engines take."""

import sys
from dataclasses import dataclass, field

import numpy as np

from .... import reliability
from ....reliability.repair_times import EXPONENTIAL, Spread
from ....schemas.catalog.lines import FEEDER_RELIABILITY
from ....schemas.lines import Feeder, Station
from ....schemas.section import name_key
from ..tables import Rows, sentences
from .evidence import Basis, Evidence
from .logs import StationLog, Sums
from .model import NO_STOPS, FeederModel, Stops
from .other_stops import main_starvation
from .resampling import Draws, ratio

FORMULAS = ("naive", "equal_speed", "known_speed")


@dataclass
class FeederMethods:
    """One feeder's failures by method, None where a method has none, and the notes on them."""

    feeder: Feeder
    station: str
    failures: dict[str, Stops | None] = field(default_factory=dict)
    notes: dict[str, list[str | None]] = field(default_factory=dict)
    used: str | None = None
    starvations: int | None = None
    mtbs_minutes: float | None = None
    is_converged: bool | None = None
    calibrated_repairs: Spread | None = None

    def record(self, method: str, failures: Stops | None, note: str | None = None) -> None:
        self.failures[method], self.notes[method] = failures, [note]

    @property
    def is_logged(self) -> bool:
        """Whether the figures in use come from starvations in the log."""
        return bool(self.starvations) and self.used not in (None, "declared")

    @property
    def model(self) -> FeederModel:
        failures = None if self.used is None else self.failures[self.used]
        repairs = self._repairs(self.used) or EXPONENTIAL
        return FeederModel(
            self.feeder.name, self.feeder.rate_per_hour, self.feeder.buffer, failures, repairs
        )

    def _repairs(self, method: str | None) -> Spread | None:
        return self.calibrated_repairs if method == "calibrated" else None

    def publish(self, rows: Rows) -> None:
        for method, failures in self.failures.items():
            mtbf, mttr = failures.means if failures else (None, None)
            is_declared, repairs = method == "declared", self._repairs(method)
            rows.add(
                FEEDER_RELIABILITY,
                feeder=self.feeder.name,
                method=method,
                station=self.station,
                rate_per_hour=self.feeder.rate_per_hour,
                starvations=None if is_declared else self.starvations,
                mtbs_minutes=None if is_declared else self.mtbs_minutes,
                mtbf_minutes=mtbf,
                mttr_minutes=mttr,
                repair_cv=repairs and (repairs.cv or 1.0),
                repair_distribution=repairs and repairs.name,
                unavailability=failures.unavailability[0] if failures else None,
                is_used=method == self.used,
                is_converged=self.is_converged if method == "calibrated" else None,
                note=sentences(self.notes[method]),
            )


def feeder_methods(
    station: Station, speed: float | None, log: StationLog, evidence: Evidence
) -> list[FeederMethods]:
    feeders = [FeederMethods(feeder, station.name) for feeder in station.feeders]
    if log.times and feeders:
        _apply_formulas(feeders, station, speed, log, log.times)
    for each in feeders:
        mtbf, mttr = each.feeder.mtbf_minutes, each.feeder.mttr_minutes
        if mtbf is not None and mttr is not None:
            each.record("declared", Stops.every(mtbf, mttr))
        elif not log.times:
            note = (
                f"Station '{station.name}' has no state log. Log its starvations, or add "
                "mtbf_minutes and mttr_minutes to the feeder"
            )
            for method in FORMULAS:
                each.record(method, None, note)
        _choose(each, station, log, evidence)
    return feeders


def _choose(each: FeederMethods, station: Station, log: StationLog, evidence: Evidence) -> None:
    name = each.feeder.name
    formula = next((m for m in ("known_speed", "equal_speed") if each.failures.get(m)), None)
    stops = each.failures[formula] if formula else None
    if stops is None or (not stops.odds[0] and "declared" in each.failures):
        each.used = "declared" if "declared" in each.failures else None
        return
    each.used = formula
    downtime = float(stops.unavailability[0])
    evidence.bases.append(Basis(name, "feeder", log.state_days, each.starvations or 0, downtime))
    if downtime:
        used = f"an unavailability of {downtime:.3g}"
        evidence.passed_over(name, "mtbf_minutes", each.feeder.mtbf_minutes, used)
    elif main_starvation(station, log, "starved_minutes")[0] and not any(log.starvations):
        message = (
            f"Feeder '{name}' is taken never to stop, because the starvations of '{station.name}' "
            "name no source. Log starved_by, or add the feeder's mtbf_minutes and mttr_minutes."
        )
        evidence.doubt("feeder_never_named", name, message)
        for method in FORMULAS:
            each.notes[method] = [message]


def _apply_formulas(
    feeders: list[FeederMethods],
    station: Station,
    speed: float | None,
    log: StationLog,
    times: Sums,
) -> None:
    planned = times["planned_minutes"]

    def share(minutes: Draws) -> list[float]:
        shares: list[float] = np.clip(ratio(minutes, planned), 0, 1).tolist()
        return shares

    nothing = dict.fromkeys(("starved_minutes", "starvations"), np.zeros_like(planned))
    logged = [log.starvations.get(name_key(each.feeder.name), nothing) for each in feeders]
    starved = [share(sums["starved_minutes"]) for sums in logged]
    # A starvation that began before the first day has minutes but no count.
    counts = [np.maximum(sums["starvations"], sums["starved_minutes"] > 0) for sums in logged]
    per_minute = [ratio(count, planned).tolist() for count in counts]
    up, blocked = share(times["up_minutes"]), share(times["blocked_minutes"])
    main = share(main_starvation(station, log, "starved_minutes"))
    by_draw = [
        reliability.correct_feeders(
            [
                reliability.Starvation(
                    each.feeder.name,
                    shares[draw],
                    1 / often[draw] if often[draw] else None,
                    each.feeder.rate_per_hour,
                )
                for each, shares, often in zip(feeders, starved, per_minute, strict=True)
            ],
            up_share=up[draw],
            blocked_share=blocked[draw],
            main_starved_share=main[draw],
            station_rate_per_hour=speed and min(speed, sys.float_info.max),
        )
        for draw in range(len(planned))
    ]
    by_name = {each.feeder.name: each for each in feeders}
    for estimates in zip(*by_draw, strict=True):
        first = estimates[0]
        by_name[first.feeder].record(first.method, _stops(estimates), first.note)
    for each, sums in zip(feeders, logged, strict=True):
        each.starvations = int(sums["starvations"][0])
        each.mtbs_minutes = float(planned[0]) / each.starvations if each.starvations else None


def _stops(estimates: tuple[reliability.FeederEstimate, ...]) -> Stops | None:
    first = estimates[0]
    if first.unavailability is None:
        return None
    if not first.unavailability:
        return NO_STOPS
    usable = [first if each.mtbf_minutes is None else each for each in estimates]
    return Stops(
        1 / np.array([each.mtbf_minutes for each in usable], dtype=np.float64),
        np.array([each.mttr_minutes for each in usable], dtype=np.float64),
    )
