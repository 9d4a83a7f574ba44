"""What each machine, feeder and station of a line does in the passes of one replay."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..simulation.line import Line, Station
from . import speeds
from .chance import Flags, Floats
from .history import History, MachineHistory, Stops
from .scripts import Overlay, more_often, on_odometer, shortened, turned

_FAR_FASTER = 100


@dataclass(frozen=True)
class Tuning:
    """What is fitted so that the replay makes what the line made.

    A station that logs no waits runs at its counted speed times its `lifts`, and `haste`, from 0
    to 1, takes it from there to its rated speed. `level` multiplies the output. `unsure_units` is
    by station, as `speeds.paces` takes it.
    """

    cycle_cv: float = 0.0
    haste: float = 0.0
    level: float = 1.0
    lifts: Mapping[str, float] = field(default_factory=dict)
    unsure_units: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Change:
    """A variant of the line. `line` has its buffers, machines, rates and random stops.

    The others act on the logs of a station: the share of `defects` that it is to have, a factor
    on the `frequency` of its failures, and one on the `lengths` of each cause's stops. Stations
    and feeders that are `modelled` stop at random, logged or not. `product` is all that is made.
    """

    line: Line | None = None
    defects: Mapping[str, float] = field(default_factory=dict)
    frequency: Mapping[str, float] = field(default_factory=dict)
    lengths: Mapping[str, Mapping[int, float]] = field(default_factory=dict)
    modelled: frozenset[str] = frozenset()
    product: str | None = None


UNCHANGED = Change()


@dataclass(frozen=True)
class Server:
    """By pass: its stops on its running time and on the clock. By (pass, shift): the rest."""

    failures: list[Stops]
    others: list[Stops]
    running_hours: Floats
    per_hour: Floats
    cycle_cv: float = 0.0


def defect_share(history: History, station: Station) -> float:
    """Of its first passes, as it is now."""
    since = history.changed_at(station.name, None, "yield")
    shares = speeds.defect_shares(history.stations[station.name], since)
    return 1 - station.qualified_rate if shares is None else float(shares.mean())


@dataclass(frozen=True)
class Passes:
    """There is one pass for each of `overlays`. `line` is as it was logged."""

    line: Line
    history: History
    tuning: Tuning
    lot: int
    change: Change
    overlays: list[Overlay]

    def yields(self, station: Station) -> Floats | float:
        """By pass and shift, in one row."""
        logged = self.history.stations[station.name]
        shares = speeds.defect_shares(logged)
        if shares is None:
            return station.qualified_rate
        since = self.history.changed_at(station.name, None, "yield")
        if since and (later := speeds.defect_shares(logged, since)) is not None:
            shares = np.append(shares[:since], later)
        shares = np.concatenate([overlay.values(shares, since) for overlay in self.overlays])
        if (wanted := self.change.defects.get(station.name)) is not None:
            now = defect_share(self.history, station)
            shares = shares * wanted / now if wanted < now else shares + wanted - now
        return 1 - np.clip(shares, 0, 1)

    def servers(self, station: Station) -> Iterator[Server | None]:
        """Its machines and then its feeders; None for one that stops at random."""
        logged, count = self.history.stations[station.name].machines, len(self.overlays)
        for number in range(len(station.machines)):
            machine = logged[number % len(logged)]
            if machine is None or station.name in self.change.modelled:
                yield None
            else:
                yield self._machine(station, machine, number // len(logged))
        shape = (count, len(self.history.shifts))
        for feeder in station.feeders:
            stops = self.history.feeders.get(feeder.name)
            if stops is None or feeder.name in self.change.modelled:
                yield None
                continue
            lead = _FAR_FASTER if feeder.name in self.history.keeping_up else 1
            none, rate = stops[np.zeros(0, np.int64)], np.full(shape, feeder.rate_per_hour * lead)
            stops = shortened(stops, self._factors(station.name), keeps_bursts=True)
            yield Server([none] * count, [stops] * count, np.zeros(shape), rate)

    def _machine(self, station: Station, machine: MachineHistory, copy: int) -> Server:
        """A machine that is added is a `copy` of a logged one, with its own stops on other days."""
        overlays, changed_at = (
            self.overlays,
            self.history.changed_at(station.name, machine.name, "stops"),
        )
        running = np.array(
            [overlay.values(machine.running_hours, changed_at) for overlay in overlays]
        )
        scripts = [
            self._stops(station.name, machine, overlay, copy, hours)
            for overlay, hours in zip(
                overlays if changed_at else overlays[:1], running, strict=False
            )
        ]
        failures, others = zip(*scripts * (len(overlays) // len(scripts)), strict=True)
        cv = min(self.tuning.cycle_cv, speeds.most_cycle_cv(machine.work) / self.lot**0.5)
        return Server(list(failures), list(others), running, self._speeds(station, machine, cv), cv)

    def _stops(
        self,
        station: str,
        machine: MachineHistory,
        overlay: Overlay,
        copy: int,
        running_hours: Floats,
    ) -> tuple[Stops, Stops]:
        history, change = self.history, self.change
        is_failure = np.array([each.is_failure for each in history.causes], bool)
        is_planned = np.array([each.state == "planned_stop" for each in history.causes], bool)
        is_modelled = np.array([each.feeder in change.modelled for each in history.causes], bool)

        def is_own(stops: Stops) -> Flags:
            return np.asarray(~stops.is_shared & ~is_planned[stops.cause])

        stops = machine.stops[~is_modelled[machine.stops.cause]]
        stops = overlay.stops(
            stops, is_own(stops), history.changed_at(station, machine.name, "stops")
        )
        if copy:
            stops = stops[~is_own(stops)] + turned(stops[is_own(stops)], history, copy)
        if (factor := change.frequency.get(station)) is not None:
            fails, rng = is_failure[stops.cause], np.random.default_rng([overlay.number, copy])
            stops = stops[~fails] + more_often(stops[fails], history, factor, rng)
        stops = stops[np.argsort(stops.start, kind="stable")]
        wears = is_failure[stops.cause] & ~stops.is_shared & (self.line.failure_clock != "time")
        failures, others, factors = stops[wears], stops[~wears], self._factors(station)
        if len(failures):
            at = on_odometer(failures, others, history.edges, running_hours)
            failures = shortened(replace(failures, start=at), factors, keeps_bursts=False)
        return failures, shortened(others, factors, keeps_bursts=True)

    def _factors(self, station: str) -> Floats:
        lengths = self.change.lengths.get(station, {})
        return np.array([lengths.get(cause, 1.0) for cause in range(len(self.history.causes))])

    def _speeds(self, station: Station, machine: MachineHistory, cycle_cv: float) -> Floats:
        work, name = machine.work, station.name
        unsure = self.tuning.unsure_units.get(name, 0.0)
        since = self.history.changed_at(name, machine.name, "speed")
        logs_waits = self.history.stations[name].logs_waits
        # Where running time holds waits, a slow shift may be another station's stop.
        chance = cycle_cv * self.lot**0.5 if logs_waits else np.inf
        paces = np.append(
            speeds.paces(work[:since], chance, unsure), speeds.paces(work[since:], chance, unsure)
        )
        real = (
            np.array([overlay.values(paces, since) for overlay in self.overlays])
            * work.usual_per_hour
        )
        if not logs_waits:
            real = real * self.tuning.lifts.get(name, 1.0)
            real = real * np.maximum(work.rated_per_hour / real, 1) ** self.tuning.haste
        before = next(each for each in self.line.stations if each.name == name)
        if own := work.product_rates.get(self.change.product or ""):
            real = real * own / work.usual_per_hour
        elif self.change.product and work.product_rates:
            # It never ran here, so the shifts keep their pace and lose their products' rates.
            real = real * before.rate_per_hour / work.rated_per_hour
        return np.asarray(real * station.rate_per_hour / before.rate_per_hour)
