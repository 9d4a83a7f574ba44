"""Fitting a replay until it makes what the line made, and judging how well it then agrees."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..lazy import cached_property
from ..simulation.line import Line
from .chance import Floats, chance_in
from .history import History, StationHistory
from .outcomes import Outcomes
from .replay import Replay, lot_for, operations
from .servers import UNCHANGED, Change, Tuning
from .speeds import most_cycle_cv, share_of_rate

MOST_CYCLES = 500_000
"""In one pass. A line that makes more is replayed in lots."""
_MOST_SHARE = 20
_MOST_PASSES = 64
_STEPS = 4
_CLOSE_ENOUGH = 0.0005
_LIKELY_CV = 0.25
_MOST_CV = 1.0
# A fit that needs more than this of `level` is no model of the line.
_MOST_LEVEL = 0.03
_TELLING_SHARE = 0.05
_BEYOND_CHANCE = 0.995


@dataclass(frozen=True)
class Fitted:
    """`as_logged` is the replay of the shifts as they were, before any change is allowed for."""

    replay: Replay
    as_logged: Outcomes

    def passes(self, work: float) -> int:
        """As many as so many operations allow."""
        return _passes(self.replay, work)

    def run(self, passes: int, change: Change = UNCHANGED) -> Outcomes:
        """The line as it is now."""
        return replace(self.replay.run(passes, change), unexplained=self._unexplained)

    def forecast(self) -> Outcomes:
        if self.replay.history.settled_at:
            return self.run(len(self.as_logged.units))
        return replace(self.as_logged, unexplained=self._unexplained)

    @cached_property
    def _unexplained(self) -> Floats:
        logged = self.as_logged.shifts.good_units
        return np.asarray(np.nan_to_num(logged - self.as_logged.totals.mean(axis=0)))

    def excess_output(self) -> float | None:
        """By what share the model alone makes more than was logged, if that is beyond doubt."""
        shifts, level = self.as_logged.shifts, self.replay.tuning.level
        made = np.nansum(shifts.good_units)
        if made and not self.as_logged.units.any():
            return -1.0
        if abs(level - 1) <= _MOST_LEVEL:
            return None
        chance = chance_in(shifts.by_day(self._unexplained) / made)
        return 1 / level - 1 if abs(level - 1) > chance.margin(_BEYOND_CHANCE) else None

    def differing_shares(self, demand_per_hour: float) -> tuple[float, float] | None:
        """The shares of shifts that met the demand, replayed and logged, if they differ."""
        shifts = self.as_logged.shifts
        known = np.isfinite(shifts.good_units) & shifts.is_whole
        if not known.any():
            return None
        made = Outcomes(shifts, np.nan_to_num(shifts.good_units)[None, :, None])
        replayed, logged = (
            each.meeting(demand_per_hour).mean(axis=0) * known / known.sum()
            for each in (self.as_logged, made)
        )
        margin = chance_in(shifts.by_day(replayed - logged)).margin(_BEYOND_CHANCE)
        if abs(replayed.sum() - logged.sum()) <= max(margin, _TELLING_SHARE):
            return None
        return float(replayed.sum()), float(logged.sum())


def fit(line: Line, history: History, work: float) -> Fitted:
    """`work` is the operations for the final replay. The search takes about as many again."""
    lot = lot_for(line, history, MOST_CYCLES)
    replay = Replay(line, replace(history, changes=()), lot=lot)
    logged = history.shifts.good_units
    known = np.isfinite(logged)
    made = float(logged[known].sum())
    if made:
        replay = _with_lifts(_with_inferred_counts(replay))
    if made and any(any(station.machines) for station in history.stations.values()):
        passes = _passes(replay, work / 6)

        def excess(tuning: Tuning) -> float:
            totals = replace(replay, tuning=tuning).run(passes).totals
            return float(totals.mean(axis=0)[known].sum() / made - 1)

        replay = replace(replay, tuning=_tuned(replay, excess))
    outcomes = replay.run(_passes(replay, work, fewest=2))
    replayed = float(outcomes.totals.mean(axis=0)[known].sum())
    level = made / replayed if made and replayed else 1.0
    now = replace(replay.history, changes=history.changes)
    replay = replace(replay, history=now, tuning=replace(replay.tuning, level=level))
    return Fitted(replay, outcomes.scaled(level))


def _passes(replay: Replay, work: float, fewest: int = 1) -> int:
    cycles, stops = operations(replay.line, replay.history)
    return int(np.clip(work // (cycles / replay.lot + stops + 1), fewest, _MOST_PASSES))


def _with_inferred_counts(replay: Replay) -> Replay:
    """A station without counts made the line's output, and what was lost on the way from it."""
    history, stations = replay.history, replay.line.stations
    uncounted = [
        position
        for position, station in enumerate(stations)
        if all(machines := history.stations[station.name].machines)
        and not any(each and np.isfinite(each.work.cycles).any() for each in machines)
    ]
    if not uncounted:
        return replay
    _, visits = replay.run_counting(1)
    inferred, unsure = dict(history.stations), {}
    for position in uncounted:
        name = stations[position].name
        making = _making(inferred[name], history.shifts.good_units * visits[position])
        # Where nearly all is logged as scrap, the output would take cycles without end.
        if (share_of_rate([each.work for each in making.machines if each]) or 0) > _MOST_SHARE:
            continue
        inferred[name] = making
        # Each buffer after it is anywhere from empty to full at both ends of a shift.
        unsure[name] = sum(each.buffer_after + 1 for each in stations[position:-1]) ** 2 / 6
    return replace(
        replay, history=replace(history, stations=inferred), tuning=Tuning(unsure_units=unsure)
    )


def _making(station: StationHistory, cycles: Floats) -> StationHistory:
    machines = (
        each and replace(each, work=replace(each.work, cycles=cycles)) for each in station.machines
    )
    return replace(station, machines=tuple(machines))


def _with_lifts(replay: Replay) -> Replay:
    """Stations that log no waits all count at the line's pace, however fast they are.

    So their rates tell them apart: each reaches the share of its rate that the busiest does.
    """
    shares = {
        name: share_of_rate([each.work for each in station.machines if each])
        for name, station in replay.history.stations.items()
        if not station.logs_waits
    }
    counted = {name: share for name, share in shares.items() if share}
    busiest = min(max(counted.values(), default=1.0), 1.0)
    lifts = {name: max(busiest / share, 1.0) for name, share in counted.items()}
    return replace(replay, tuning=replace(replay.tuning, lifts=lifts))


def _tuned(replay: Replay, excess: Callable[[Tuning], float]) -> Tuning:
    tuning = replay.tuning
    gap = excess(tuning)
    if gap > _CLOSE_ENOUGH and len(replay.line.stations) > 1:
        stations = replay.history.stations.values()
        limits = [most_cycle_cv(m.work) for each in stations for m in each.machines if m]
        most = min(max(limits) / replay.lot**0.5, _MOST_CV)
        cv, left = _root(lambda x: excess(replace(tuning, cycle_cv=x)), gap, _LIKELY_CV, most)
        # Variation that explains little of the gap is not its cause, and would only add spread.
        return replace(tuning, cycle_cv=cv) if left < gap / 2 else tuning
    if gap < -_CLOSE_ENOUGH and not all(s.logs_waits for s in replay.history.stations.values()):
        haste, _ = _root(lambda x: -excess(replace(tuning, haste=x)), -gap, 1.0, 1.0)
        return replace(tuning, haste=haste)
    return tuning


def _root(
    falling: Callable[[float], float], at_zero: float, first: float, most: float
) -> tuple[float, float]:
    """Where a falling function is nearest to 0, by a few secants, and how near that is."""
    tried = {0.0: at_zero}
    guess = min(first, most)
    while guess not in tried and len(tried) <= _STEPS:
        tried[guess] = falling(guess)
        if abs(tried[guess]) <= _CLOSE_ENOUGH:
            break
        above = sorted(x for x in tried if tried[x] > 0)
        below = min((x for x in tried if x > above[-1]), default=None)
        left, right = above[-2:] if below is None else (above[-1], below)
        if (fall := tried[left] - tried[right]) <= 0:
            break
        guess = min(left + tried[left] * (right - left) / fall, most)
    best = min(tried, key=lambda x: abs(tried[x]))
    return best, abs(tried[best])
