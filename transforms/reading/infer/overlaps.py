"""Several logs of one machine, which would otherwise be counted twice or contradict each other."""

from collections.abc import Iterable, Sequence
from itertools import combinations, islice, permutations

from .columns import Column, mostly
from .roles import Roles, assign
from .spans import period
from .survey import Draft

_TABLES_COMPARED = 6


def are_side_by_side(tables: Iterable[Sequence[Column]]) -> bool:
    """Tables that name no machine and cover the same time are each of another machine."""
    compared = [assign(columns) for columns in islice(tables, _TABLES_COMPARED)]
    if any("machine" in roles for roles in compared):
        return False
    return mostly((_shared_time(*pair) > 0.5 for pair in combinations(compared, 2)), 0.3)


def repeat_days(one: Sequence[Column], other: Sequence[Column]) -> bool:
    """Whether two exports have some time of one machine in common."""
    pair = assign(one), assign(other)
    first, second = (roles["machine"].values if "machine" in roles else {""} for roles in pair)
    return bool(first & second) and _shared_time(*pair) > 0


def _shared_time(one: Roles, other: Roles) -> float:
    """As a share of the shorter one's period."""
    (a, b), (c, d) = period(one), period(other)
    return (min(b, d) - max(a, c)) / max(1, min(b - a, d - c))


def settle_overlaps(drafts: Sequence[Draft]) -> None:
    for draft, other in permutations(drafts, 2):
        mine, theirs = draft.proposal, other.proposal
        if mine.is_spare or theirs.is_spare or not draft.machines & other.machines:
            continue
        if mine.lists_stops and theirs.kind.has_spans and theirs.kind.is_log:
            _beside_states(draft, other)
        elif mine.kind is theirs.kind and drafts.index(draft) > drafts.index(other):
            if theirs.lists_stops and not mine.lists_stops:
                continue
            if draft.pattern == other.pattern and draft.shape.names != other.shape.names:
                # Two sheets of one workbook most likely sum up the same thing. Keep the finer.
                is_finer = mine.columns[mine.kind.time][-1].has_clock
                (theirs if is_finer else mine).is_spare = True
                continue
            mine.todos.append(
                f"{_named(other)} has {mine.kind.name} of the same machines. If both cover the "
                "same time, add priority = 1 to the one that you trust more."
            )


def _beside_states(stops: Draft, states: Draft) -> None:
    mine, theirs = stops.proposal, states.proposal
    if theirs.lists_stops:
        # Totals beside the stops themselves are most likely a summary of them.
        mine.is_spare = not mine.kind.has_spans
        if mine.kind.has_spans:
            mine.todos.append(
                f"{_named(states)} lists stops of the same machines. If they are the same stops, "
                "replace gaps by explains_stops = true in the source that has the better reasons."
            )
    elif "state" in theirs.columns or "machine_columns" in theirs.keys:
        mine.keys.pop("gaps", None)
        if "explains_stops" in mine.kind.keys:
            why = f"these rows seem to give reasons to the stops in {_named(states)}"
            mine.guess("explains_stops", True, why)
        else:
            mine.todos.append(
                f"These minutes come out of the running time in {_named(states)}. Remove this "
                "source if that log has the same stops."
            )


def _named(draft: Draft) -> str:
    return draft.pattern + (f" (sheet '{draft.shape.sheet}')" if draft.shape.sheet else "")
