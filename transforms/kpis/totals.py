"""Taking what a shift or a day lost out of its running time. All sums are exact, in integers."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise


@dataclass(frozen=True)
class Loss:
    """`shift` is None for a whole day's. `us` and `stops` are None where they are not known.

    `row` is the caller's number for it, and `excess_us` the time that found no room.
    """

    row: int
    shift: str | None
    state: int
    us: int | None
    stops: int | None
    excess_us: int = 0


@dataclass(frozen=True)
class ShiftTime:
    """`break_us` is what the timeline has left of the shift's break_minutes."""

    running_us: int
    planned_us: int
    break_us: int = 0


def apportion(total: int, weights: Sequence[int]) -> list[int]:
    """Whole parts that add up to `total`. None passes its weight, unless `total` passes them all.

    >>> apportion(10, [1, 1, 2])
    [3, 2, 5]
    """
    whole = sum(weights) or 1
    edges = [(2 * total * edge + whole) // (2 * whole) for edge in accumulate(weights, initial=0)]
    return [after - before for before, after in pairwise(edges)]


def place_losses(losses: Sequence[Loss], shifts: Mapping[str, ShiftTime]) -> Iterator[Loss]:
    """One machine's losses of one day, each in a shift that has planned time, or else in none.

    Each shift first gives up its own losses. The day's are then shared as the running time that is
    left. Losses that are more than the running time are all cut by the same share.
    """
    left = {name: time.running_us for name, time in shifts.items() if time.planned_us}
    own: defaultdict[str | None, list[Loss]] = defaultdict(list)
    for loss in losses:
        if left and (loss.shift is None or loss.shift in left):
            own[loss.shift].append(loss)
        else:
            yield replace(loss, shift=None, us=0, excess_us=loss.us or 0)
    for name in left:
        for loss in _fitted(own[name], left[name]):
            left[name] -= loss.us or 0
            yield loss
    weights = [*left.values()] if any(left.values()) else [shifts[n].planned_us for n in left]
    given: defaultdict[int, Counter[str]] = defaultdict(Counter)
    for loss in _fitted(own[None], sum(left.values())):
        times = apportion(loss.us or 0, [*left.values()])
        stops = _shared_stops(
            loss.stops or 0, dict(zip(left, weights, strict=True)), given[loss.state]
        )
        excess = apportion(loss.excess_us, weights)
        for name, us, count, over in zip([*left], times, stops, excess, strict=True):
            left[name] -= us
            yield replace(
                loss, shift=name, us=loss.us and us, stops=loss.stops and count, excess_us=over
            )


def with_breaks(
    placed: Sequence[Loss], shifts: Mapping[str, ShiftTime], idle: int, planned_stop: int
) -> Iterator[Loss]:
    """Turns idle time into each shift's break. None is earliest, so all give up the same share."""
    idles: defaultdict[str, list[Loss]] = defaultdict(list)
    for loss in placed:
        if loss.state == idle and loss.us and loss.shift and shifts[loss.shift].break_us:
            idles[loss.shift].append(loss)
        else:
            yield loss
    for name, losses in idles.items():
        times = [loss.us or 0 for loss in losses]
        parts = apportion(min(shifts[name].break_us, sum(times)), times)
        for loss, us, taken in zip(losses, times, parts, strict=True):
            if taken == us:
                yield replace(loss, state=planned_stop)
            else:
                yield replace(loss, us=us - taken)
                yield Loss(loss.row, name, planned_stop, taken, 0)


def _fitted(losses: Sequence[Loss], running_us: int) -> Sequence[Loss]:
    wanted = [loss.us or 0 for loss in losses]
    if sum(wanted) <= running_us:
        return losses
    return [
        replace(loss, us=loss.us and us, excess_us=(loss.us or 0) - us)
        for loss, us in zip(losses, apportion(running_us, wanted), strict=True)
    ]


def _shared_stops(stops: int, weights: Mapping[str, int], given: Counter[str]) -> list[int]:
    """The shifts that have had less than their share of the day's stops so far get these."""
    total, whole = given.total() + stops, sum(weights.values())
    owed = [max(total * weight - given[name] * whole, 0) for name, weight in weights.items()]
    shares = apportion(stops, owed)
    given.update(dict(zip(weights, shares, strict=True)))
    return shares
