"""Where a line's logs end, and what it had made by any instant."""

from dataclasses import dataclass
from math import ceil

import numpy as np
import polars as pl

from ....reliability.forecast.chance import Floats
from ....reliability.lazy import cached_property
from ....schemas.section import name_key
from ..forecast.logged import LoggedShifts
from ..forecast.spans import Spans
from ..schedule import Schedule

NO_PRODUCT = "(no product)"
_USUAL_SILENCE = 0.9
SECOND = 1_000_000


@dataclass(frozen=True)
class Progress:
    logged: LoggedShifts
    schedule: Schedule

    @cached_property
    def is_logged(self) -> bool:
        logged = self.logged
        if logged.periods.is_empty() or logged.reference_station is None:
            return False
        return bool(np.nansum(logged.shifts.good_units) > 0)

    @cached_property
    def products(self) -> dict[str, str]:
        """Those that the output names, by `name_key`."""
        output = self.logged.logs.output.filter(pl.col("product") != NO_PRODUCT)
        names = output["product"].unique().sort() if self.logged.counting_station else ()
        return {name_key(name): name for name in names}

    @cached_property
    def end(self) -> int:
        """Up to here the line's output is known."""
        if not self.is_logged:
            return self.schedule.today
        logged = self.logged
        assert logged.reference_station
        machines = logged.machines(logged.reference_station)
        states = max((int(logged.planned[each].end[-1]) for each in machines), default=0)
        counted = logged.periods.join(
            self.schedule.counted.filter(station=logged.counting_station or ""), on=["day", "shift"]
        ).sort("start")
        if counted.is_empty():
            return states or int(logged.periods["end"][-1])
        start, end, until = counted.select("start", "end", "until").row(-1)
        until = ceil(until / SECOND) * SECOND
        # A shift is over if its last count comes as late as those of other shifts do.
        silences = (counted["end"] - counted["until"]).head(-1)
        if not machines and end - until <= (silences.quantile(_USUAL_SILENCE, "higher") or 0):
            until = end
        times = logged.logs.times.filter(pl.col("machine").is_in(machines))
        running = logged.by_period(times, "running_minutes")
        has_run_since = np.nansum(running[logged.periods["start"].to_numpy() >= end]) > 0
        if not logged.logs.has_calendar and start < states <= end and self._is_usual_end(states):
            return int(end)
        return int(max(min(until, end), min(states, end) if has_run_since else states))

    def _is_usual_end(self, instant: int) -> bool:
        """Without a calendar: whether days that were worked had mostly ended by that hour."""
        edges = self.logged.marks[:, [0, -1]]
        since = instant - edges[edges[:, 0] < instant][-1, 0]
        planned = self.logged.anyone_planned
        later = planned.hours_between(np.column_stack([edges[:, 0] + since, edges[:, 1]]))[:-1, 0]
        is_worked = self.logged.shifts.planned_hours[:-1] > 0
        return bool(is_worked.any() and np.median(later[is_worked]) <= 0)

    @cached_property
    def _making(self) -> tuple[Floats, Floats, Floats]:
        """Instants, the period that ends or goes on at each, and the share of its output by then.

        Output is summed by shift, and is laid over the time in which the line was not stopped.
        """
        logged = self.logged
        machines = logged.machines(logged.reference_station or "")
        starts = logged.periods["start"].to_numpy()
        stops = [
            Spans.of(logged.rows_of("stops", each)) & logged.planned[each] for each in machines
        ]
        spans = [logged.working, *stops, *(logged.planned[each] for each in machines)]
        edges = [edge for each in spans for edge in (each.start, each.end)]
        at = np.unique(np.concatenate([starts, logged.periods["end"], [self.end], *edges]))
        at = at[(at >= starts[0]) & (at <= self.end)]
        period = np.searchsorted(starts, at[:-1], side="right") - 1
        running = np.zeros(len(period))
        for machine, stopped in zip(machines, stops, strict=True):
            running += logged.planned[machine].hours_between(at) - stopped.hours_between(at)
        running = np.where(running > 1e-9, running, 0)
        has_run = np.bincount(period, running)[period] > 0
        weights = np.where(has_run, running, logged.working.hours_between(at))
        return at, period, weights / np.maximum(np.bincount(period, weights)[period], 1e-12)

    def curve(self, product: str | None) -> tuple[Floats, Floats]:
        """Instants, and the good units made by each."""
        at, period, shares = self._making
        good = self.logged.shifts.good_units
        if self.logged.counting_station:
            output = self.logged.logs.output
            if product and self.products:
                output = output.filter(product=self.products.get(name_key(product), ""))
            good = self.logged.by_period(output, "good_units")
        made = np.nan_to_num(good.astype(np.float64))[period.astype(np.int64)] * shares
        return at, np.append(0, np.cumsum(made))

    def unlogged_hours(self, since: int) -> float:
        """Working hours from then to the logs' end of which the output is not known."""
        logged = self.logged
        if not logged.logs.has_calendar:
            return 0.0
        periods = self.schedule.periods
        working = Spans.of(periods.filter(pl.col("is_scheduled") & ~pl.col("is_break")))
        known = np.isfinite(self.logged.by_period(logged.logs.output, "good_units"))
        known = known if logged.counting_station else logged.shifts.planned_hours > 0
        covered = working & Spans.of(logged.periods.filter(known))
        edges = [since, max(since, self.end)]
        return float(working.hours_between(edges)[0] - covered.hours_between(edges)[0])

    def is_within_shift(self, instant: float) -> bool:
        worked = self.logged.periods.filter(pl.col("working_hours") > 0)
        return bool(((worked["start"] < instant) & (instant < worked["end"])).any())
