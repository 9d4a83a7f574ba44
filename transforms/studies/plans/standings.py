"""The order of a line's plans, and what its logs show of each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import inf

import numpy as np

from ....schemas.section import name_key
from ...instants import SECOND
from ..schedule import Job
from .progress import Progress

_ROUNDING = 1e-6


@dataclass
class Standing:
    """`start` is None while the plan waits for the one before it. `made` is None if unknown."""

    job: Job
    start: int | None
    made: float | None = 0.0
    finish: int | None = None
    notes: list[str | None] = field(default_factory=list)

    @property
    def is_open(self) -> bool:
        return self.made is not None and self.finish is None

    @property
    def left(self) -> float:
        return (self.job.quantity or 0) - (self.made or 0)


def in_order(jobs: Sequence[Job], end: int) -> list[Job]:
    """By start, then by due time. A plan without a start follows the one that is due before it."""
    by_due, starts = sorted(jobs, key=lambda job: job.due or inf), {}
    for job in by_due:
        starts[job.name] = end = job.start or end
    return sorted(by_due, key=lambda job: starts[job.name])


def standings(progress: Progress) -> Iterator[Standing]:
    """No unit counts for two plans: it goes to the earliest that it can be of."""
    jobs, end = in_order(progress.schedule.jobs, progress.end), progress.end
    taken: dict[str, float] = {}
    follows: int | None = end
    unknown = None

    def kind(job: Job) -> str:
        return name_key(job.product or "") if progress.products else ""

    def shares(one: str, other: str) -> bool:
        return one == other or not one or not other

    for place, job in enumerate(jobs):
        standing = Standing(job, job.start or (follows if job.counts_logged else follows and end))
        if progress.is_logged and standing.start and standing.start < end:
            free = max([standing.start, *(t for k, t in taken.items() if shares(k, kind(job)))])
            rivals = (each for each in jobs[place + 1 :] if shares(kind(each), kind(job)))
            until = next((each.start or 0 for each in rivals), end)
            _count(progress, standing, min(free, end), min(until, job.due or end))
            if standing.made is not None:
                taken[kind(job)] = standing.finish or end
            if job.start is None:
                standing.notes.append(f"It counts from the finish of '{jobs[place - 1].name}'")
        elif standing.start and standing.start < end:
            standing.notes.append("What is made so far is not logged, so all of it is forecast")
        elif job.start is None and job.counts_logged and place == 0:
            standing.notes.append("It has no start, so nothing that is made counts for it. Add one")
        if unknown and standing.is_open:
            standing.notes.append(f"It leaves out what may be left of '{unknown}'")
        if standing.made is None and (job.due or inf) > end:
            unknown = job.name
        follows = end if standing.made is None else standing.finish
        yield standing


def _count(progress: Progress, standing: Standing, since: float, until: int) -> None:
    """What is made beyond the quantity counts only `until` then."""
    job, quantity = standing.job, standing.left
    if since < progress.schedule.window_start:
        standing.made = None
        standing.notes.append(
            "It began before the window, so what was made for it is not known. Raise window_days, "
            "or give a later start and the quantity that was left then"
        )
        return
    at, so_far = progress.curve(job.product)
    before = float(np.interp(since, at, so_far))
    made = so_far[-1] - before
    if made >= quantity - _ROUNDING:
        wanted = before + quantity - _ROUNDING
        last = max(int(np.searchsorted(so_far, wanted)), 1)
        finish = np.interp(before + quantity, so_far[last - 1 : last + 1], at[last - 1 : last + 1])
        standing.finish = round(float(finish) / SECOND) * SECOND
        made = max(quantity, float(np.interp(until, at, so_far)) - before)
    standing.made = round(float(made), 6)
    if not progress.logged.counting_station:
        standing.notes.append(
            "Its output is not counted, so what is made comes from the running time"
        )
    elif since == job.start and progress.is_within_shift(since):
        standing.notes.append("It began within a shift, whose output is divided by running time")
    if standing.finish is None and (hours := progress.unlogged_hours(int(since))) >= 1:
        standing.notes.append(f"No output is logged for {hours:.0f} working hours since its start")
    if job.product and not progress.products:
        standing.notes.append("The logs name no products, so all output counts for it")
