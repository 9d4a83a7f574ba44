"""The rows of `plan_forecasts` and `plan_curves`."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil, inf
from typing import Any

import numpy as np
import polars as pl

from ....reliability import Declined
from ....reliability.forecast.chance import Floats
from ....reliability.forecast.outcomes import Outcomes
from ....reliability.forecast.paths import Paths
from ....reliability.lazy import cached_property
from ....schemas.catalog.plans import PLAN_CURVES, PLAN_FORECASTS
from ...instants import DAY, moment
from ..forecast.outlook import Outlook
from ..schedule import Job, Schedule
from ..tables import Rows, sentences
from .clock import Clock
from .progress import Progress
from .standings import Standing, standings
from .supply import Supply

_SHARES = {
    "output_low": 0.05,
    "output_25": 0.25,
    "output_median": 0.5,
    "output_75": 0.75,
    "output_high": 0.95,
}
_CURVE_STEPS = 24
# The paths go on for this many times the hours that the plans need on average, and a week more.
_ROOM, _WEEK_HOURS = 2.5, 168
_TELLING_WAIT = 0.05

Row = dict[str, Any]


class PlanStudy:
    """`add_rows` gives every plan a row, however far `forecast` has come."""

    def __init__(self, outlook: Outlook, schedule: Schedule, demand: float | None) -> None:
        self._schedule, self._demand = schedule, demand
        self._progress = Progress(outlook.unchanged.logged, schedule)
        self._supply = Supply(outlook, self._progress)
        self._standings = list(standings(self._progress))
        self._figures: dict[str, Row] = {}
        self._curves: list[Row] = []

    @cached_property
    def _since(self) -> int:
        """Without logs, nothing is known of a plan that has begun, so all of it is forecast."""
        starts = [job.start for job in self._schedule.jobs if job.start]
        return min([self._progress.end, *([] if self._progress.is_logged else starts)])

    @cached_property
    def _clock(self) -> Clock:
        return Clock.since(self._since, self._schedule.periods, self._schedule.has_shifts)

    def forecast(self) -> None:
        if self._clock.stretches.is_empty():
            raise Declined("The calendar has no coming shift. Add [[shifts]], or extend the roster")
        if not self._schedule.jobs:
            self._standings = [Standing(job, job.start) for job in self._next_periods()]
        if not (queue := [each for each in self._standings if each.is_open]):
            return
        products = dict.fromkeys(each.job.product for each in queue)
        made = {product: self._supply.making(product) for product in products}
        last = max(when or 0 for each in queue for when in (each.start, each.job.due))
        needed = sum(each.left / _pace(made[each.job.product][0]) for each in queue)
        hours = self._clock.hours_at(last) + _ROOM * needed + _WEEK_HOURS
        coming = self._clock.coming(hours)
        before: _Ahead | None = None
        for each in queue:
            outcomes, note = made[each.job.product]
            if before is None or before.standing.job.product != each.job.product:
                paths = self._supply.paths(outcomes, coming)
            each.notes += [note, *self._supply.notes]
            before = self._forecast(each, paths, before if self._schedule.jobs else None)

    def _forecast(self, each: Standing, paths: Paths, before: "_Ahead | None") -> "_Ahead":
        job, clock, made = each.job, self._clock, each.made or 0.0
        ready = clock.hours_at(max(each.start or 0, self._since))
        since = np.maximum(ready, before.finish if before else np.zeros(paths.levels.shape))
        finish = paths.finish(each.left, since)
        row = self._figures[job.name] = {"basis": self._supply.basis}
        if before and (since[0] > ready).mean() >= _TELLING_WAIT:
            ahead = before.standing.job
            is_late = (ahead.due or inf) <= self._since
            late = ", which is overdue. If that is given up, remove it" if is_late else ""
            each.notes.insert(0, f"It waits for '{ahead.name}'{late}")
        if each.start is None:
            row["start"] = clock.instant_at(_quantile(since[0], 0.5), is_start=True)
        if job.quantity:
            for name, share in (("finish_median", 0.5), ("finish_90", 0.9)):
                row[name] = clock.instant_at(_quantile(finish[0], share))
            if row["finish_90"] is None:
                end = clock.instant_at(float(paths.coming.edges[-1])) or 0
                day = clock.shifts.filter(pl.col("start") < end)["day"][-1]
                each.notes.append(f"It may not be finished in the shifts up to {day}")
        if job.due and job.due > self._schedule.periods["end"][-1]:
            each.notes.append("It is due too far ahead for a probability. Check the year")
        elif job.due and job.due > self._since:
            if job.due > clock.shifts["end"][-1] + DAY:
                each.notes.append(
                    f"The calendar has no shift after {clock.shifts['day'][-1]}. If the line "
                    "works on, extend the roster or [[shifts]]"
                )
            due = clock.hours_at(job.due)
            if job.quantity:
                names = ("probability", "probability_low", "probability_high")
                row |= dict(zip(names, paths.probability(finish, due), strict=True))
            for time in self._instants(max(each.start or 0, self._since), job.due):
                units = made + paths.made(clock.hours_at(time), since[0])[0]
                outputs = dict(
                    zip(_SHARES, np.quantile(units, [*_SHARES.values()]).round(3), strict=True)
                )
                self._curves.append({"plan": job.name, "time": moment(time), **outputs})
            row |= {name: outputs[name] for name in ("output_median", "output_low", "output_high")}
        return _Ahead(each, finish)

    def _instants(self, first: int, last: int) -> list[int]:
        """The edges of shifts, so that a chart is flat where nobody works; or only some ends."""
        shifts = self._clock.shifts.filter(pl.col("end") > first, pl.col("start") < last)
        edges = shifts["end"].gather_every(max(ceil(shifts.height / _CURVE_STEPS), 1)).to_list()
        if shifts.height <= _CURVE_STEPS:
            edges += shifts["start"].to_list()
        return sorted({min(first, last), last, *(edge for edge in edges if first < edge < last)})

    def _next_periods(self) -> Iterator[Job]:
        shifts, logged = self._clock.shifts, self._supply.usual.shifts
        # The demand is for planned hours, which may be far fewer than those of the calendar.
        usual = float(logged.planned_hours.sum() / logged.working_hours.sum())
        planned = {
            kind: float(logged.planned_hours[own].sum() / logged.working_hours[own].sum())
            for kind in set(shifts["kind"])
            if (own := (logged.kind == kind) & (logged.working_hours > 0)).any()
        }
        share = pl.col("kind").replace_strict(planned, default=usual, return_dtype=pl.Float64)
        shifts = shifts.with_columns(planned=pl.col("hours") * share)
        shifts = shifts.filter(pl.col("start") >= self._since)
        whole = self._schedule.periods.filter("is_scheduled", pl.col("start") < self._since)
        days = shifts.filter(~pl.col("day").is_in(whole["day"].implode()))
        if (worked := days.filter(pl.col("planned") > 0)).is_empty():
            return
        first = worked["day"][0]
        spans = {
            "next shift": shifts.head(int(self._schedule.has_shifts)),
            "next day": days.filter(day=first),
            "next week": days.filter((pl.col("day") - first).dt.total_days().is_between(0, 6)),
        }
        knows_hours = self._progress.logged.knows_hours or self._supply.basis == "model"
        for name, own in spans.items():
            if own.height:
                units = (self._demand or 0) * float(own["planned"].sum()) * knows_hours
                yield Job(name, ceil(units - 1e-6) or None, None, own["start"][0], own["end"][-1])

    def add_rows(self, rows: Rows, notes: list[str | None]) -> None:
        for sequence, each in enumerate(self._standings, 1):
            job = each.job
            row = {"start": each.start, "due": job.due, **self._settled(each)}
            row |= self._figures.get(job.name, {})
            for name in ("start", "due", "finish_median", "finish_90"):
                row[name] = row.get(name) and moment(row[name])
            rows.add(
                PLAN_FORECASTS,
                plan=job.name,
                sequence=sequence,
                is_given=bool(self._schedule.jobs),
                product=job.product,
                quantity=job.quantity,
                made=each.made,
                note=sentences([*each.notes, *(notes if each.is_open else ())]),
                **row,
            )
        for curve in self._curves:
            rows.add(PLAN_CURVES, **curve)

    def _settled(self, each: Standing) -> Row:
        """What the logs alone tell."""
        due = each.job.due or inf
        if each.made is None:
            return {}
        if each.finish is None and due > self._since:
            return {"plan_status": "open"}
        is_met = each.finish is not None and each.finish <= due
        status = "finished" if is_met else "finished_late" if each.finish else "overdue"
        certain = dict.fromkeys(("probability", "probability_low", "probability_high"), is_met)
        return {
            "plan_status": status,
            "finish_median": each.finish,
            "finish_90": each.finish,
            **certain,
        }


@dataclass(frozen=True)
class _Ahead:
    """The plan before, with its finish by (view, path)."""

    standing: Standing
    finish: Floats


def _pace(outcomes: Outcomes) -> float:
    """Good units in an hour of the calendar."""
    made = outcomes.totals.mean(axis=0).sum()
    return max(float(made / outcomes.shifts.working_hours.sum()), 1e-9)


def _quantile(hours: Floats, share: float) -> float:
    return float(np.quantile(hours, share, method="inverted_cdf"))
