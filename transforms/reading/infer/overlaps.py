"""Several logs of one machine, which would otherwise be counted twice or contradict each other."""

from collections.abc import Sequence
from itertools import permutations

from .survey import Draft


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
            mine.todos.append(
                f"{_named(other)} has {mine.kind.name} of the same machines. If both cover the "
                "same time, add priority = 1 to the one that you trust more."
            )


def _beside_states(stops: Draft, states: Draft) -> None:
    mine, theirs = stops.proposal, states.proposal
    if theirs.lists_stops:
        # Totals beside the stops themselves are most likely a summary of them.
        mine.is_spare = not mine.kind.has_spans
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
