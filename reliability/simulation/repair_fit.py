"""The distribution of a hidden feeder's repairs, from the lengths of the starvations they cause.

One run shows which starvations a repair of each length leaves in the log. Weighting those lengths
anew then predicts the log for any other distribution, without simulating it.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..capacity import Floats
from ..repair_times import CONVINCING, DISTRIBUTIONS, EXPONENTIAL, LEAST_CV, MOST_CV, Spread
from . import kernel
from .effort import RunLength
from .kernel import TICKS_PER_HOUR
from .line import Feeder, Line, Machine
from .replication import Layout, Replication, ticks

_TICKS_PER_MINUTE = TICKS_PER_HOUR / 60
_SPREADS = (
    EXPONENTIAL,
    *(
        Spread(round(float(cv), 2), name)
        for name in DISTRIBUTIONS
        for cv in np.geomspace(LEAST_CV, MOST_CV, 125)
    ),
)
# Logarithms, on one grid: of a repair over its mean, and of a new MTTR over the present one.
_GRID = 0.05
_FACTORS = _GRID * np.arange(-140, 141)
_MOVES = _GRID * np.arange(-24, 25)
_FEWEST_ALIKE = 20
_AS_LIKELY = 2.0  # in log likelihood
_MOST_BINS, _FEWEST_IN_BIN = 16, 10
_RESOLUTIONS_SECONDS = (600, 300, 60, 30, 15, 10, 6, 5, 1)


@dataclass(frozen=True)
class Trace:
    """A feeder's simulated repairs in minutes, and the starvations with the `cause` of each."""

    repairs: Floats
    starvations: Floats
    cause: NDArray[np.intp]
    planned_hours: float


def traces(line: Line, names: Collection[str], length: RunLength, seed: int) -> dict[str, Trace]:
    run = Replication(Layout(line), seed, keeps_log=True)
    servers, begin = run.servers, ticks(length.warm_up_hours)
    indexes = np.flatnonzero(servers["is_feeder"])
    wanted = {i: each for i, each in zip(indexes, line.feeders, strict=True) if each.name in names}
    servers["is_logged"] = np.isin(servers["station"], servers["station"][list(wanted)])
    run.advance_to(begin + ticks(length.hours))
    changes = run.changes()
    order = np.argsort(changes["server"].astype(np.int16), kind="stable")
    server, state, tick = (changes[column][order] for column in ("server", "state", "tick"))
    is_whole = (server[:-1] == server[1:]) & (tick[:-1] >= begin)
    found = {}
    for index, feeder in wanted.items():
        down = np.flatnonzero(is_whole & (server[:-1] == index) & (state[:-1] == kernel.DOWN))
        starved = np.flatnonzero(is_whole & (state[:-1] == kernel.WAITING_FOR + index))
        repairs = tick[down + 1] - tick[down]
        cause = np.searchsorted(tick[down], tick[starved + 1]) - 1
        starved, cause = starved[cause >= 0], cause[cause >= 0]
        # Of two repairs within one starvation, the longer is its cause.
        before = np.maximum(cause - 1, 0)
        is_earlier = (tick[down[before] + 1] > tick[starved]) & (repairs[before] > repairs[cause])
        machines = len(line.stations[servers["station"][index]].machines)
        found[feeder.name] = Trace(
            repairs / _TICKS_PER_MINUTE,
            (tick[starved + 1] - tick[starved]) / _TICKS_PER_MINUTE,
            np.where(is_earlier, before, cause),
            length.hours * machines,
        )
    return found


def as_logged(trace: Trace, logged: Floats) -> Trace:
    """Its starvations on a clock as coarse as the log's: whole minutes are no sign of a spread."""
    for seconds in _RESOLUTIONS_SECONDS:
        steps = logged * 60 / seconds
        if np.allclose(steps, np.rint(steps), rtol=0, atol=1e-4) and np.any(np.rint(steps) == 1):
            late = np.random.default_rng(0).random(len(trace.starvations))
            steps = np.floor(trace.starvations * 60 / seconds + late)
            return replace(trace, starvations=steps * seconds / 60)
    return trace


def refitted(
    line: Line, name: str, trace: Trace, logged: Floats, planned_hours: float, threshold: float
) -> tuple[Feeder, tuple[float, float] | None]:
    """The feeder that gives as many starvations over `threshold` as logged, as long and as varied.

    For each spread, one MTTR gives the logged mean length. The likeliest of those pairs is taken.
    Also gives the least and the greatest MTBF of all that are about as likely.
    """
    station, feeder = next((s, f) for s in line.stations for f in s.feeders if f.name == name)
    logged = logged[logged > threshold]
    is_long = trace.starvations > threshold
    if is_long.sum() < _FEWEST_ALIKE:
        return feeder, None
    edges = _bin_edges(logged)
    counts = np.bincount(np.searchsorted(edges, logged), minlength=len(edges) + 1)
    long = replace(trace, starvations=trace.starvations[is_long], cause=trace.cause[is_long])
    response = _response(long, feeder.mttr_minutes, edges, threshold)
    by_move = np.lib.stride_tricks.sliding_window_view(response, len(_FACTORS), axis=0)
    expected = np.einsum("sf,mcf->smc", _weights(), by_move, optimize=True) + 1e-12
    lengths = expected[:, :, -1] / expected[:, :, :-1].sum(axis=2)
    target, steps = float(logged.mean()) - threshold, np.arange(len(_MOVES))
    # Searched from above, as repairs that hardly ever starve the station have no sure length.
    rising = np.minimum.accumulate(lengths[:, ::-1], axis=1)[:, ::-1]
    at = np.array([np.interp(target, each, steps) for each in rising])
    nearness = np.maximum(1 - np.abs(at[:, None] - steps), 0)
    bins = np.einsum("sm,smc->sc", nearness, expected[:, :, :-1])
    per_repair = bins.sum(axis=1)
    # The run is a sample too, and so makes any difference from the log look larger.
    scores = np.log(bins / per_repair[:, None]) @ counts / (1 + len(logged) / is_long.sum())
    mttr = feeder.mttr_minutes * np.exp(np.interp(at, steps, _MOVES))
    rarer = per_repair * len(trace.repairs) / trace.planned_hours * planned_hours / len(logged)
    between = np.clip(rarer, 1 / 3, 3) * (feeder.mtbf_minutes + feeder.mttr_minutes)
    mtbf = np.maximum(between - mttr, feeder.mtbf_minutes / 3)
    best = int(np.argmax(scores + _head_starts(feeder, station.machines[0])))
    likely = mtbf[scores >= min(scores.max() - _AS_LIKELY, scores[best])]
    fitted = replace(
        feeder,
        mtbf_minutes=float(mtbf[best]),
        mttr_minutes=float(mttr[best]),
        repair_cv=_SPREADS[best].cv,
        repair_distribution=_SPREADS[best].distribution,
    )
    return fitted, (float(likely.min()), float(likely.max()))


def _head_starts(feeder: Feeder, machine: Machine) -> Floats:
    """Where the log cannot tell, repairs are exponential, or else like those of the station."""
    starts = np.zeros(len(_SPREADS))
    if machine.repair_cv is not None:
        starts += [_AS_LIKELY * (each.name == machine.repair_distribution) for each in _SPREADS]
    starts[_SPREADS.index(EXPONENTIAL)] = CONVINCING if feeder.repair_cv is None else starts.max()
    return starts


def _bin_edges(minutes: Floats) -> Floats:
    """Bins of about equal counts, finer in the tail. No edge lies on a logged length."""
    count = int(np.clip(len(minutes) // _FEWEST_IN_BIN, 2, _MOST_BINS))
    above = np.append(np.arange(1, count), 0.5 ** np.arange(1, 4)) / count
    above = above[above * len(minutes) >= _FEWEST_IN_BIN / 2]
    return np.unique(np.quantile(minutes, 1 - above, method="lower")) * (1 + 1e-6)


@cache
def _weights() -> Floats:
    """(spread, factor): the share of repairs that are nearest to that multiple of the mean."""
    edges = np.exp(_FACTORS[:-1] + _GRID / 2)
    return np.diff([each.share_below(edges) for each in _SPREADS], prepend=0, append=1)


def _response(trace: Trace, mttr: float, edges: Floats, threshold: float) -> Floats:
    """By a repair's length: its starvations in each bin, then their minutes over `threshold`."""
    count, columns = len(trace.repairs), len(edges) + 1
    cells = trace.cause * columns + np.searchsorted(edges, trace.starvations)
    each = np.column_stack(
        [
            np.bincount(cells, minlength=count * columns).reshape(count, columns),
            np.bincount(trace.cause, trace.starvations - threshold, count),
            trace.repairs,
        ]
    )
    order = np.argsort(trace.repairs)
    sums = np.cumsum(np.vstack([np.zeros(columns + 2), each[order]]), axis=0)
    steps = np.arange(len(_FACTORS) + len(_MOVES) - 1)
    minutes = mttr * np.exp(_FACTORS[0] + _MOVES[0] + _GRID * steps)
    low, high = (
        np.searchsorted(trace.repairs[order], minutes * np.exp(side * _GRID / 2))
        for side in (-1, 1)
    )
    # Where the run has few repairs of a length, the nearest ones stand in.
    width = np.minimum(np.maximum(high - low, _FEWEST_ALIKE), count)
    low = np.clip((low + high - width) // 2, 0, count - width)
    means = (sums[low + width] - sums[low]) / width[:, None]
    means[:, -2] *= minutes / means[:, -1]
    return np.asarray(means[:, :-1])
