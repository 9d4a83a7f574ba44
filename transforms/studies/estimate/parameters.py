"""A station's parameters: from its logs, or else as declared, or else assumed."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ....schemas.catalog.lines import CAPACITY_DISTRIBUTIONS, STATION_PARAMETERS
from ....schemas.lines import Line, Station
from ..tables import Rows, listed, sentences
from .evidence import Basis, Evidence, Kind
from .fleet import Fleet, declared_fleet
from .logs import StationLog
from .model import NO_STOPS, StationModel, Stops
from .other_stops import logged_other_stops
from .resampling import Draws, fixed, ratio

Source = Literal["logged", "declared", "assumed"]


@dataclass
class StationParameters:
    """Settles one station's parameters, and keeps where each came from."""

    line: Line
    station: Station
    log: StationLog
    evidence: Evidence
    sources: dict[str, Source] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def settle(self, rows: Rows, idle_is_a_stop: bool) -> StationModel:
        """The station without its feeders."""
        station, times = self.station, self.log.times
        if mix_note := self.evidence.mix_notes.get(station.name):
            self.notes.append(mix_note)
        if station.rate_per_hour is not None:
            self.sources["rate_source"] = "logged" if mix_note else "declared"
        self._note_lacks()
        failures = self._failures()
        efficiency = None if failures is None else 1 - failures.unavailability
        clock_share = 1.0
        if times is not None:
            up = times["up_minutes"]
            if up[0] + times["down_minutes"][0] > 0:
                efficiency = ratio(up, up + times["down_minutes"])
            if self.line.failure_clock == "operation":
                clock_share = float(ratio(times["running_minutes"], up)[0])
        fleet = self._fleet(failures)
        model = StationModel(
            name=station.name,
            machine_count=self._machine_count(fleet),
            rate=station.rate_per_hour,
            buffer_after=station.buffer_after,
            repair_cost=station.repair_cost,
            fleet=fleet,
            stretches=self.log.stretches,
            failures=failures,
            clock_share=clock_share,
            efficiency=efficiency,
            other_stops=logged_other_stops(self.line, station, self.log, idle_is_a_stop),
            qualified_rate=self._qualified_rate(),
            own_rework_qualified_rate=self._rework_qualified_rate(),
            rework_to=None if station.rework_to is None else self.line.position(station.rework_to),
            rework_share=self._rework_share(),
            feeders=(),
            why_no_failures=self.log.lacks.reason(station.name),
        )
        self._publish(model, rows)
        return model

    def _note_lacks(self) -> None:
        name, lacks = self.station.name, self.log.lacks
        if reason := lacks.reason(name):
            self.notes.append(reason)
        if lacks.days:
            note = f"{lacks.days} day(s) of '{name}' are left out, since a stop has no length."
            self.notes.append(note)
            self.evidence.caveats.append(note)
        if lacks.other_stops:
            self.evidence.simulation_caveats.append(
                f"Each total of setups or waits at '{name}' is simulated as one stop."
            )

    def _failures(self) -> Stops | None:
        station, times = self.station, None if self.log.lacks.failures else self.log.times
        is_operating = self.line.failure_clock == "operation"
        if times and (exposure := times["running_minutes" if is_operating else "up_minutes"])[0]:
            count = times["failures"]
            if count[0] > 0:
                repairs = np.maximum(times["down_minutes"] - times["micro_stop_minutes"], 0)
                stops = Stops(ratio(count, exposure), ratio(repairs, count))
                used = "an MTBF of {:.4g} and an MTTR of {:.4g} minutes".format(*stops.means)
                self.evidence.passed_over(station.name, "mtbf_minutes", station.mtbf_minutes, used)
                if is_operating:
                    self.notes.append("The MTBF counts running time alone, as failure_clock says")
                self._logged("mtbf_source", "failures")
                return stops
            self.notes.append(f"No failure is logged in {exposure[0] / 60:,.0f} machine-hours")
            if station.mtbf_minutes is None:
                self._logged("mtbf_source", "failures")
                return NO_STOPS
        elif times:
            self.evidence.doubt(
                "station_never_ran", station.name, f"Station '{station.name}' never ran in its log."
            )
        if station.mtbf_minutes is None or station.mttr_minutes is None:
            return None
        self.sources["mtbf_source"] = "declared"
        return Stops.every(station.mtbf_minutes, station.mttr_minutes)

    def _fleet(self, failures: Stops | None) -> Fleet | None:
        station, times, stretches = self.station, self.log.times, self.log.stretches
        rate, size = station.rate_per_hour, len(station.machines)
        if rate is not None and stretches is not None:
            self.evidence.passed_over(
                station.name, "capacity", station.capacity, "the distribution"
            )
            self._logged("capacity_source", "capacity", stretches.days)
            durations = stretches.durations
            seen = np.where(durations.any(axis=1, keepdims=True), durations, durations[:1])
            return Fleet(size, rate, stretches.levels, seen / seen.sum(axis=1, keepdims=True))
        if rate is None and (times or station.capacity is None):
            wanted = "a capacity distribution" + (" from the logs" if times else "")
            self.notes.append(f"Add rate_per_hour for {wanted}")
        if station.capacity is not None:
            self.sources["capacity_source"] = "declared"
            return declared_fleet(station.capacity, rate, size)
        if rate is not None and times:
            unlogged = [name for name in station.machines if name not in self.log.machines]
            gap = (
                f"nothing is logged of {listed(unlogged)}" if unlogged else "their logs never meet"
            )
            self._logged("capacity_source", "capacity")
            is_by_totals = self.log.lacks.clock_times and not unlogged
            if size > 1 or not is_by_totals:
                message = (
                    f"The machines of station '{station.name}' are taken to be alike and to fail "
                    f"independently, since {'totals have no clock times' if is_by_totals else gap}."
                )
                if is_by_totals:
                    self.evidence.caveats.append(message)
                else:
                    self.evidence.doubt("station_partly_logged", station.name, message)
                self.notes.append(message)
                self.sources["capacity_source"] = "assumed"
            availability = ratio(times["up_minutes"], times["planned_minutes"])
            return Fleet.independent(size, rate, np.minimum(availability, 1))
        if rate is not None and failures is not None:
            self.sources["capacity_source"] = "declared"
            return Fleet.independent(size, rate, 1 - failures.unavailability)
        if rate is not None:
            self.notes.append("Log its machines' states, or add mtbf_minutes and mttr_minutes")
        return None

    def _machine_count(self, fleet: Fleet | None) -> int:
        """A declared capacity may stand for more machines than are listed."""
        count = len(self.station.machines)
        if fleet and self.sources["capacity_source"] == "declared":
            return max(count, int(fleet.levels[-1] + 1e-9))
        return count

    def _logged(self, column: str, kind: Kind, days: int | None = None) -> None:
        self.sources[column] = "logged"
        failures, downtime = 0, 0.0
        if times := self.log.times:
            failures = int(times["failures"][0])
            repairs = times["down_minutes"] - times["micro_stop_minutes"]
            downtime = float(ratio(repairs, times["planned_minutes"])[0])
        days = days or self.log.state_days
        events = None if self.log.lacks.failures else failures
        self.evidence.bases.append(Basis(self.station.name, kind, days, events, downtime))

    def _qualified_rate(self) -> Draws:
        rate, self.sources["qualified_rate_source"] = self._share(
            "qualified_rate", "passed", ("passed", "failed")
        )
        if self.sources["qualified_rate_source"] == "logged" and (sums := self.log.inspections):
            units = int(sums["passed"][0] + sums["failed"][0])
            basis = Basis(self.station.name, "quality", self.log.inspection_days, units)
            self.evidence.bases.append(basis)
        return rate

    def _rework_qualified_rate(self) -> Draws | None:
        rate, source = self._share(
            "rework_qualified_rate", "rework_passed", ("rework_passed", "rework_failed")
        )
        return None if source == "assumed" else rate

    def _rework_share(self) -> Draws:
        station, sums = self.station, self.log.inspections
        if station.rework_to is None:
            if sums and sums["reworked"][0] > 0:
                message = (
                    f"Station '{station.name}' logs units sent back, but the engines count them "
                    "as scrap. Add rework_to."
                )
                self.evidence.doubt("rework_without_loop", station.name, message)
            return fixed(1)
        share, self.sources["rework_source"] = self._share(
            "rework_share", "reworked", ("failed_with_reworked",)
        )
        return share

    def _share(self, key: str, part: str, whole: tuple[str, ...]) -> tuple[Draws, Source]:
        declared, sums = getattr(self.station, key), self.log.inspections
        if sums and (total := np.sum([sums[column] for column in whole], axis=0))[0] > 0:
            share = np.clip(ratio(sums[part], total), 0, 1)
            self.evidence.passed_over(self.station.name, key, declared, f"{share[0]:.4g}")
            return share, "logged"
        return (fixed(1), "assumed") if declared is None else (fixed(declared), "declared")

    def _publish(self, model: StationModel, rows: Rows) -> None:
        mtbf, mttr = model.failures.means if model.failures else (None, None)
        rows.add(
            STATION_PARAMETERS,
            station=model.name,
            efficiency=None if model.efficiency is None else model.efficiency[0],
            studied_rate_per_hour=model.rate,
            mtbf_minutes=mtbf,
            mttr_minutes=mttr,
            qualified_rate=model.qualified_rate[0],
            rework_qualified_rate=model.rework_qualified_rate[0],
            rework_share=None if model.rework_to is None else model.rework_share[0],
            note=sentences(self.notes),
            **self.sources,
        )
        if fleet := model.fleet:
            shares = fleet.probabilities[0]
            at_least = np.cumsum(shares[::-1])[::-1]
            for capacity, share, tail in zip(fleet.capacities, shares, at_least, strict=True):
                rows.add(
                    CAPACITY_DISTRIBUTIONS,
                    station=model.name,
                    capacity_per_hour=capacity,
                    probability=share,
                    probability_at_least=tail,
                )
