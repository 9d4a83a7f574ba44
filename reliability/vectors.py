"""Chang's own route to maintenance reliability: minimal capacity vectors, summed by RSDP."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, islice

import numpy as np

from .capacity import Floats, Integers
from .checks import TOLERANCE, Declined, check_count, check_not_negative
from .flow import flow_reliability
from .maintenance import Repairs, repairs
from .results import MinimalVectors
from .station import Station

MOST_RSDP_VECTORS = 200
_MOST_RSDP_WORK = 500_000_000
_MOST_BRANCHES = 1_000_000


def minimal_vectors(
    stations: Sequence[Station], demand_per_hour: float, budget: float, limit: int = 1000
) -> MinimalVectors:
    """The states below which the line misses its demand or its budget: when to repair.

    Args:
        stations: The line, in flow order.
        demand_per_hour: Good units an hour out of the last station.
        budget: The most that the repairs of all that is down may cost, in the money of
            `repair_cost`.
        limit: The most vectors to return.

    Example:
        >>> two = Capacity([0, 30, 60], [0.01, 0.18, 0.81])
        >>> press = Station("press", capacity=two, machines=2, repair_cost=500)
        >>> line = [press, Station("trim", capacity=two, machines=2, repair_cost=300)]
        >>> found = minimal_vectors(line, demand_per_hour=30, budget=700)
        >>> found.vectors, [round(cost) for cost in found.costs]  # either may lack a machine
        (((60.0, 30.0), (30.0, 60.0)), [300, 500])
    """
    check_count("limit", limit)
    states = repairs(stations, flow_reliability(stations, demand_per_hour))
    found, is_complete = _search(states, budget, limit)
    return MinimalVectors(
        vectors=tuple(
            tuple(float(s.levels[i]) for s, i in zip(states, vector, strict=True))
            for vector in found
        ),
        costs=tuple(
            float(sum(s.costs[i] for s, i in zip(states, vector, strict=True))) for vector in found
        ),
        is_complete=is_complete,
    )


def rsdp_reliability(stations: Sequence[Station], demand_per_hour: float, budget: float) -> float:
    """The probability of being at or above a minimal vector, by recursive sum of disjoint products.

    It equals `maintenance_reliability`, by independent and much slower means.

    Args:
        stations: The line, in flow order.
        demand_per_hour: Good units an hour out of the last station.
        budget: The most that the repairs of all that is down may cost, in the money of
            `repair_cost`.

    Example:
        >>> two = Capacity([0, 30, 60], [0.01, 0.18, 0.81])
        >>> press = Station("press", capacity=two, machines=2, repair_cost=500)
        >>> line = [press, Station("trim", capacity=two, machines=2, repair_cost=300)]
        >>> round(rsdp_reliability(line, 30, budget=700), 4)  # 0.81 ** 2 + 2 * 0.81 * 0.18
        0.9477
    """
    too_many = Declined(
        "The line has too many minimal vectors to sum by RSDP, which takes up to "
        f"{MOST_RSDP_VECTORS}, and fewer on a long line. Convolution gives the same figure."
    )
    states = repairs(stations, flow_reliability(stations, demand_per_hour))
    found, is_complete = _search(states, budget, MOST_RSDP_VECTORS)
    if not is_complete:
        raise too_many
    if not found:
        return 0.0
    tails: Floats = np.concatenate([s.probabilities[::-1].cumsum()[::-1] for s in states])
    offsets = np.array([0, *accumulate(len(s.levels) for s in states[:-1])])
    work = 0

    def union(vectors: Integers) -> float:
        nonlocal work
        total = float(tails[vectors].prod(axis=1).sum())
        for index in range(1, len(vectors)):
            # Comparisons, plus as many again as would take the time of the calls themselves.
            work += index * index * len(states) + 20_000
            if work > _MOST_RSDP_WORK:
                raise too_many
            total -= union(_lowest(np.maximum(vectors[:index], vectors[index])))
        return total

    return min(1.0, union(np.array(found) + offsets))


def _lowest(vectors: Integers) -> Integers:
    """Without the vectors that lie above another, or repeat an earlier one."""
    covers = (vectors[:, None] >= vectors[None, :]).all(axis=2)
    is_redundant = (covers & ~covers.T) | np.tril(covers, -1)
    lowest: Integers = vectors[~is_redundant.any(axis=1)]
    return lowest


def _search(
    states: Sequence[Repairs], budget: float, limit: int
) -> tuple[list[tuple[int, ...]], bool]:
    """Minimal vectors as positions in each station's levels, and whether that is all of them."""
    check_not_negative("budget", budget)
    if not all(len(state.levels) for state in states):
        return [], True
    found: list[tuple[int, ...]] = []
    branches = _branches(states, budget * (1 + TOLERANCE))
    is_complete = False
    for vector in islice(branches, _MOST_BRANCHES):
        if vector is not None:
            found.append(vector)
        if len(found) > limit:
            break
    else:
        is_complete = next(branches, False) is False
    return sorted(found[:limit], reverse=True), is_complete


def _branches(states: Sequence[Repairs], budget: float) -> Iterator[tuple[int, ...] | None]:
    """Depth-first branch and bound. Yields each minimal vector, and None for every other branch.

    A vector is minimal when the money left is less than the cheapest step down. A branch is cut
    when it is over budget, or when the stations still to be set could not use up enough of it.
    """
    # Large steps first, so that small ones can fill what is left and few branches end in vain.
    order = sorted(range(len(states)), key=lambda i: np.diff(states[i].costs).min(initial=0))
    costs: list[list[float]] = [states[i].costs.tolist() for i in order]
    most_to_come = [*accumulate((c[0] for c in reversed(costs)), initial=0.0)][::-1]
    vector = [0] * len(states)
    stack = [(0, 0, budget, np.inf)]
    while stack:
        depth, position, left, cheapest_step = stack.pop()
        cost = costs[depth]
        if position + 1 < len(cost):
            stack.append((depth, position + 1, left, cheapest_step))
        left -= cost[position]
        if position:
            cheapest_step = min(cheapest_step, cost[position - 1] - cost[position])
        vector[order[depth]] = position
        least_left = max(left - most_to_come[depth + 1], 0.0)
        is_alive = left >= 0 and (least_left < cheapest_step or cheapest_step == np.inf)
        if is_alive and depth + 1 < len(states):
            stack.append((depth + 1, 0, left, cheapest_step))
        yield tuple(vector) if is_alive and depth + 1 == len(states) else None
