"""Proposals for tables of what machines did: all their states, their stops, or totals of those."""

from ....schemas.kinds import STATES, TOTALS
from ....schemas.sources import DurationUnit
from ..values.numbers import unit_of
from . import spans
from .clues import ORDER_STATUSES, plain_state, suggests
from .columns import Column, mostly
from .proposal import Proposal
from .roles import Roles

_SHOULD_SAY = (
    'Nothing shows what the machine did in these rows. If they are stops, add state = "down" to '
    'constants, and gaps = "running". If they are runs, add state = "running" to constants.'
)
_SHORT_ROWS = (
    "The rows cover little of the time, as in a list of stops. If that is what they are, give no "
    'code the meaning running, and add gaps = "running".'
)


def machine_time(roles: Roles, title: str) -> Proposal | None:
    """`title` is the name of the file and the sheet."""
    has_clock = roles["start"].has_clock
    has_length = roles.has_any("end", "duration")
    has_units = roles.has_any("result", "count", "passed", "failed", "total")
    headings = [roles[role].name for role in ("start", "duration", "stops") if role in roles]
    says_stops = any(suggests(text, "stop") for text in (title, *headings))
    says_stops |= any(map(_has_work_orders, roles.free))
    unit = _unit(roles)
    has_states = "state" in roles and not _only_seems_to_run(roles, unit, says_stops)
    if says_stops and not has_states and not has_units:
        roles.take("reason", lambda c: c.is_text and not _has_work_orders(c), _may_be_a_reason)
    # Beside quantities, a reason is a defect unless the rows have a length.
    is_lost_time = has_length and (says_stops or ("reason" in roles and "result" not in roles))
    if has_states and has_clock:
        proposal = Proposal.of(STATES, roles, *["duration"] * ("end" in roles))
        meanings = [plain_state(code) for code in roles["state"].values]
        proposal.may_list_stops = has_length and spans.are_sparse(roles, unit)
        if "running" in meanings and proposal.may_list_stops:
            proposal.todos.append(_SHORT_ROWS)
        if has_length and "running" not in meanings and not spans.are_joined(roles, unit):
            if says_stops or (mostly(meanings, 0.3) and not has_units):
                _as_stops(proposal)
            else:
                proposal.todos.append('If the log lists only stops, add gaps = "running".')
    elif has_units and not is_lost_time:
        return None
    elif has_length and has_clock:
        proposal = Proposal.of(STATES, roles, "state", *["duration"] * ("end" in roles))
        if says_stops or "reason" in roles:
            _as_stops(proposal)
        else:
            proposal.todos.append(_SHOULD_SAY)
    elif roles.has_any("reason", "stops") or says_stops or (has_states and has_length):
        proposal = _totals(roles, has_states)
    else:
        return None
    if "state" in roles and "state" in proposal.constants:
        mode = roles["state"]
        proposal.todos.append(
            f"'{mode.name}' ({mode.examples}) is left out, since a stop is not running time. If it "
            f'is the state after all, move state to columns, as state = "{mode.name}".'
        )
    if "duration" in proposal.columns and _needs_unit(roles):
        example = roles["duration"].examples
        proposal.guess("duration_unit", unit, f"check the unit of {example}")
    if proposal.lists_stops and has_clock and has_length and _are_parts(roles, unit):
        name = proposal.columns.pop("machine")[0].name
        proposal.todos.append(
            f"The stops in '{name}' never overlap, so it is taken for the parts of one machine. If "
            f'it names machines, move machine from constants to columns, as machine = "{name}".'
        )
    return proposal


def _as_stops(proposal: Proposal) -> None:
    proposal.lists_stops = True
    if "state" not in proposal.columns:
        proposal.constants["state"] = "down"
        proposal.todos.append("The rows seem to be stops, so each is taken for a failure (down).")
    proposal.guess("gaps", "running", "keep this if the machine ran whenever no stop is listed")


def _totals(roles: Roles, has_states: bool) -> Proposal:
    proposal = Proposal.of(TOTALS, roles, *["state"] * (not has_states))
    _as_stops(proposal)
    if "stops" in roles:
        return proposal
    if "duration" in roles:
        proposal.todos.append(
            "If each row is one stop, add stops = 1 to constants. Without it, failures, MTBF and "
            "MTTR stay empty."
        )
    else:
        proposal.constants["stops"] = 1
        proposal.todos.append("Each row is taken for one stop of unknown length.")
    return proposal


def _only_seems_to_run(roles: Roles, unit: DurationUnit, says_stops: bool) -> bool:
    """A list of stops may say in which mode each one found the machine: PRODUCTION, mostly."""
    runs = [plain_state(cell) == "running" for cell in roles["state"].cells]
    if not any(runs):
        return False
    reasons = roles["reason"].cells if "reason" in roles else [""] * len(runs)
    while_running = [reason for reason, is_running in zip(reasons, runs, strict=True) if is_running]
    have_reasons = mostly((each and plain_state(each) != "running" for each in while_running), 0.5)
    never_stops = len(roles["state"].values) == 1
    if never_stops and (have_reasons or says_stops):
        return True
    if not roles.has_any("end", "duration"):
        return False
    if roles["start"].has_clock and spans.are_joined(roles, unit):
        return False
    names_stops = any(suggests(code, "stop") for code in roles["state"].values)
    if names_stops and roles["state"].suggests("state"):
        return False
    return have_reasons or (says_stops and (not names_stops or spans.are_sparse(roles, unit)))


def _has_work_orders(column: Column) -> bool:
    return column.values <= ORDER_STATUSES


def _may_be_a_reason(column: Column) -> bool:
    is_other = column.suggests("person", "run", "id", "serial", "line", "unit", "machine")
    return not is_other and len(column.values) <= max(5, len(column.filled) / 2)


def _are_parts(roles: Roles, unit: DurationUnit) -> bool:
    """A heading such as `Unit` may name machines, or the parts at which one machine stopped."""
    if "machine" not in roles or roles["machine"].suggests("machine", "line"):
        return False
    is_vague = roles["machine"].suggests("unit") and len(roles["machine"].values) > 1
    return is_vague and not spans.ever_overlap(roles, unit)


def _unit(roles: Roles) -> DurationUnit:
    if "duration" not in roles or "end" in roles:
        return "minutes"
    return unit_of(roles["duration"].name) or spans.likely_unit(roles)


def _needs_unit(roles: Roles) -> bool:
    column = roles["duration"]
    is_bare = (cell.count(":") < 2 and not cell[-1].isalpha() for cell in column.filled)
    return not unit_of(column.name) and any(is_bare)
