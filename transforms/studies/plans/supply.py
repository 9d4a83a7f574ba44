"""What a line's coming shifts may make of each product, and what that rests on."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from ....reliability import Declined
from ....reliability.forecast.chance import Flags
from ....reliability.forecast.outcomes import Outcomes, Shifts
from ....reliability.forecast.paths import PATHS, Coming, Paths, draw_paths, relative_chance
from ....reliability.lazy import cached_property
from ....schemas.section import name_key, nearest
from ...phrases import counted
from ..engines.changes import with_rate
from ..forecast.extent import silent_days_note
from ..forecast.outlook import Basis, Outlook
from ..forecast.work import with_real_hours
from ..schedule import ProductRates
from .progress import Progress

if TYPE_CHECKING:
    from ..forecast.variants import Variant

_MOST_DRAWS = 600_000
_FEWEST_PATHS = 500
_WEEKDAYS = 7


@dataclass(frozen=True)
class Supply:
    outlook: Outlook
    progress: Progress

    @cached_property
    def basis(self) -> Basis:
        outlook = self.outlook
        if outlook.basis is None:
            raise Declined(
                "No output of the line is logged, and it cannot be simulated. Log its counts, or "
                "give its stations rates, buffers and failures"
            )
        # A model knows nothing of the hours that are worked without a calendar.
        if outlook.basis == "model" and outlook.past and not outlook.logs.has_calendar:
            return "past_output"
        return outlook.basis

    @cached_property
    def notes(self) -> list[str]:
        outlook, notes = self.outlook, []
        if self.basis == "past_output":
            changed = ", scaled by the simulated effect of the change" if outlook.after else ""
            notes += [f"This is from the line's past output{changed}", outlook.distrust or ""]
            notes.append(silent_days_note(outlook.logged) or "")
        elif self.basis == "model":
            means = "mean stops" if outlook.logs.times.height else "declared values"
            notes.append(f"This is from {means}. Real lines vary more")
        if (past := outlook.past) and (days := len(past.shifts.worked_days)) < _WEEKDAYS:
            notes.append(f"It rests on only {counted(days, 'logged day')}")
        if hours := self.progress.hours_behind():
            notes.append(
                f"The line's logs end {hours:,.0f} working hours before the last logged day, so "
                "that time is forecast too"
            )
        if self.progress.schedule.has_shifts:
            return notes
        if self.basis == "model":
            return [*notes, "Without [[shifts]], the line is taken to work round the clock"]
        unseen = len(set(self.usual.shifts.kind)) < _WEEKDAYS
        more = ", and those not logged yet as working days" if unseen else ""
        return [*notes, f"Without [[shifts]], each weekday is taken to be worked as logged{more}"]

    @cached_property
    def usual(self) -> Outcomes:
        """For the line's usual mix of products."""
        outlook = self.outlook
        if self.basis != "past_output":
            return outlook.replayed.outcomes
        if outlook.after and not (outlook.unchanged.is_modelled and outlook.is_modelled):
            raise Declined("Past output cannot show what a change does, and there is no model")
        past = outlook.scaled_past
        assert past
        whole = ~self._is_cut(past.shifts)
        return Outcomes(past.shifts[whole], past.units[:, whole])

    def making(self, product: str | None) -> tuple[Outcomes, str | None]:
        """With a note where the product's real speed is not known."""
        key, logged = name_key(product or ""), self.progress.products
        if product is None or set(logged) == {key}:
            return self.usual, None
        rates = self.progress.schedule.rates[key]
        if key in logged or rates.is_own:
            note = None if key in logged else f"'{product}' is not logged, so its rates are used"
            if self.basis != "past_output":
                return self._replayed(logged.get(key, product), rates), note
            if outcomes := self._past(key):
                return outcomes, note
        like = nearest(product, logged.values()) if key not in logged else None
        advice = (
            f"Did you mean '{like}'?" if like else "Add [[rates]] for it and the other products"
        )
        return self.usual, f"The speed of '{product}' is not known, so the usual is taken. {advice}"

    def _replayed(self, product: str, rates: ProductRates) -> Outcomes:
        variant: Variant = self.outlook.replayed
        model = variant.model
        for before in self.outlook.unchanged.model.stations:
            station, history = model.station(before.name), variant.history.stations[before.name]
            has_run = any(each and product in each.work.product_rates for each in history.machines)
            if not has_run and before.rate and station.rate and before.name in rates.per_hour:
                rate = station.rate * rates.per_hour[before.name] / before.rate
                model = model.with_station(with_rate(station, rate))
        variant = variant.with_model(model).making(product)
        products = {job.product for job in self.progress.schedule.jobs}
        return variant.run(variant.fitted.passes(self.outlook.work / (1 + len(products))))

    def _past(self, key: str) -> Outcomes | None:
        """Each shift as if it had made only this product, in the time that its units took."""
        logged, rates, past = self.outlook.logged, self.progress.schedule.rates, self.usual
        if not logged.counting_station:
            return None
        counts = {each.name: each.machine_count for each in logged.model.stations}
        speeds = {
            name: min((rate * counts[at] for at, rate in each.per_hour.items()), default=None)
            for name, each in rates.items()
        }
        output = logged.logs.output.filter(pl.col("good_units") > 0)
        keys = [name_key(name) for name in output["product"]]
        is_rated = all(speeds.get(each) for each in {*keys, key})
        if key not in keys and not is_rated:
            return None
        speed = [speeds[each] if is_rated else past.per_hour().value for each in (*keys, key)]
        output = output.with_columns(
            product=pl.Series(keys), ideal_hours=pl.col("good_units") / pl.Series(speed[:-1])
        )
        whole = ~self._is_cut(logged.shifts)
        output = with_real_hours(logged, output, logged.shifts.planned_hours[whole], whole)
        if (own := output.filter(product=key)).height:
            per_hour = float(own["good_units"].sum()) / float(own["real_hours"].sum())
        else:
            pace = float(output["ideal_hours"].sum()) / float(output["real_hours"].sum())
            per_hour = (speed[-1] or 0) * pace
        took, made = (logged.by_period(output, column) for column in ("real_hours", "good_units"))
        factors = np.divide(took * per_hour, made, out=np.ones(len(made)), where=made > 0)
        shifts = logged.shifts
        by_shift = dict(zip(zip(shifts.day, shifts.kind, strict=True), factors, strict=True))
        factor = [by_shift[each] for each in zip(past.shifts.day, past.shifts.kind, strict=True)]
        return replace(past, units=past.units * np.array(factor)[:, None])

    def paths(self, outcomes: Outcomes, coming: Coming) -> Paths:
        if self.basis != "model":
            shifts = outcomes.shifts
            shifts = replace(shifts, working_hours=shifts.working_hours * ~self._is_cut(shifts))
            return draw_paths(replace(outcomes, shifts=shifts), coming, _count(coming))
        # The model's shifts are all alike, and a longer one varies as several of them do.
        pieces = np.maximum(np.round(coming.working_hours / outcomes.shifts.usual_hours), 1)
        each = np.repeat(np.arange(len(pieces)), pieces.astype(np.int64))
        coming = Coming(coming.day[each], coming.kind[each], (coming.working_hours / pieces)[each])
        if (past := self.outlook.past) is None:
            return draw_paths(outcomes, coming, _count(coming))
        chance = relative_chance(past)
        paths = draw_paths(outcomes, coming, _count(coming), chance=chance)
        hours = min(paths.logged_hours, float(past.shifts.planned_hours.sum()))
        return replace(paths, logged_hours=hours)

    def _is_cut(self, shifts: Shifts) -> Flags:
        """The shift in which the logs end stands for no other, unless there is only one day."""
        progress, logged = self.progress, self.progress.logged.shifts
        if len(shifts.worked_days) < 2 or not progress.is_within_shift(progress.end):
            return np.zeros(len(shifts), bool)
        last = int((progress.logged.periods["start"] < progress.end).sum()) - 1
        return np.asarray((shifts.day == logged.day[last]) & (shifts.kind == logged.kind[last]))


def _count(coming: Coming) -> int:
    return int(np.clip(_MOST_DRAWS // len(coming.day), _FEWEST_PATHS, PATHS))
