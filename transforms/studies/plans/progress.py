"""Where a line's logs end, and what it had made by any instant."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ....reliability.forecast.chance import Floats
from ....reliability.lazy import cached_property
from ....schemas.section import name_key
from ..forecast.logged import LoggedShifts
from ..forecast.spans import Spans
from ..schedule import Schedule

NO_PRODUCT = "(no product)"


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
        return self.logged.end if self.is_logged else self.schedule.today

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

    def hours_behind(self) -> int:
        """The working hours from the end of the line's logs to the window's last day."""
        periods = self.schedule.periods.filter(pl.col("end") <= self.schedule.today)
        if not (self.is_logged and self.schedule.has_shifts):
            return 0
        earlier = pl.col("is_scheduled") & ~pl.col("is_break") & (pl.col("day") < pl.max("day"))
        working = Spans.of(periods.filter(earlier))
        return round(float(working.hours_between([self.end, self.schedule.today])[0]))

    def is_within_shift(self, instant: float) -> bool:
        worked = self.logged.periods.filter(pl.col("working_hours") > 0)
        return bool(((worked["start"] < instant) & (instant < worked["end"])).any())
