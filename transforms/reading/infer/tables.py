"""What one table may be: the sources that it gives, or why it gives none."""

from collections.abc import Sequence
from itertools import pairwise

from ....schemas.kinds import COUNTS, STATES, TOTALS
from ...instants import DAY, HOUR
from ..layout import heading_rank
from . import spans
from .clues import is_heading, plain_state, suggests
from .columns import Column, mostly
from .machine_time import machine_time
from .proposal import Proposal, plant_table, settle_id, units
from .roles import Roles, assign

_QUERY = "That needs a query: see docs/shaping.md."


def propose(columns: Sequence[Column], title: str) -> list[Proposal]:
    """`title` is the name of the file and the sheet."""
    roles = assign(columns)
    hours = spans.usual_hours(roles) if "end" in roles else 0
    if not suggests(title, "stop") and (table := plant_table(roles, hours)):
        return [table]
    if "start" not in roles or _reason_columns(roles, title):
        return []
    if tagged := _tagged(roles):
        return tagged
    if wide := _machines_in_columns(roles, title):
        return [wide]
    states = machine_time(roles, title)
    proposals = [states] if states else []
    proposals += units(roles, beside_states=bool(states and states.kind.has_spans))
    for proposal in proposals:
        settle_id(proposal)
        _settle_date(proposal, roles)
        _fill_groups(proposal)
    return proposals


def why_not(columns: Sequence[Column], title: str) -> str:
    roles = assign(columns)
    if not any(each.values for each in columns):
        return "it has no rows."
    if reasons := _reason_columns(roles, title):
        names = ", ".join(f"'{each.name}'" for each in reasons[:3])
        return f"it seems to have a column for each reason ({names}). {_QUERY}"
    if "start" in roles:
        return "it has times, but no column seems to hold states, stops, results or counts."
    if any(each.is_number and each.suggests("time", "start", "duration") for each in columns):
        return f"it has no dates. Its clock may be elapsed time, or in another sheet. {_QUERY}"
    return f"no column holds dates. They may be in parts, or in another sheet. {_QUERY}"


def _reason_columns(roles: Roles, title: str) -> list[Column]:
    """Minutes under a heading for each reason: numbers side by side, with holes or of stops."""
    if roles.has_any("state", "reason", "end", "result"):
        return []
    amounts = [each for each in roles.columns if each.is_number and each.name]
    lost = [
        each
        for each in amounts
        if (each.suggests("stop") or plain_state(each.name) not in (None, "running"))
        and each not in roles.found.get("stops", ())
    ]
    free = [each for each in amounts if each in roles.free and not each.suggests("run", "id")]
    holed = [each for each in free if each.fullness < 0.8 or "0" in each.values]
    is_likely = len(lost) > 1 or (len(holed) > 1 and (lost or suggests(title, "stop")))
    found = [each for each in amounts if each in lost or each in holed]
    return found if is_likely and not _are_numbered(found) else []


def _are_numbered(columns: list[Column]) -> bool:
    return all(any(map(str.isdigit, each.name)) for each in columns)


def _tagged(roles: Roles) -> list[Proposal]:
    """A historian's rows: a time, the name of a signal, and its value in the next column."""
    if "end" in roles:
        return []
    for tags, values in pairwise(roles.columns):
        if not tags.is_text or not (values.suggests("value") or values.name.startswith("column ")):
            continue
        names = [name for name in tags.texts.unique(maintain_order=True).head(1000) if name]
        found = {role: roles.found[role] for role in ("start", "machine") if role in roles}
        if found.get("machine") in ((tags,), (values,)):
            del found["machine"]
        proposals: list[Proposal] = []
        for kind, role in ((STATES, "state"), (COUNTS, "count")):
            signals = [name for name in names if suggests(name, role)]
            signals.sort(key=lambda name: heading_rank(name, role) is None)
            if signals and len(names) > 1:
                cells = Column(values.name, values.texts.filter(tags.texts == signals[0]))
                proposal = Proposal.of(kind, Roles(roles.columns, found | {role: (cells,)}))
                others = f" Others: {', '.join(signals[1:6])}" if signals[1:] else ""
                why = f"the signal that seems to hold the {role}.{others}"
                proposal.guess("where", {tags.name: signals[0]}, why)
                proposal.is_spare = bool(proposals)
                proposals.append(proposal)
        if proposals:
            return proposals
    return []


def _machines_in_columns(roles: Roles, title: str) -> Proposal | None:
    rest = [each for each in roles.columns if each.is_label and each.name]
    states = [each for each in rest if any(map(plain_state, each.values))]
    states = [each for each in states if not each.suggests("state", "reason", "mode", "group")]
    counts = [each for each in rest if each.is_whole and each not in roles.found.get("shift", ())]
    counts = [each for each in counts if not is_heading(each.name) or _are_numbered([each])]
    if any(each.is_text and each not in states for each in roles.found.get("machine", ())):
        return None
    ever_runs = any("running" in map(plain_state, each.values) for each in states)
    if len(states) > 1 and ever_runs and roles["start"].has_clock:
        kind, wide = STATES, states
    elif len(counts) > 1 and _are_numbered(counts) and not counts[0].name.startswith("column "):
        are_signals = all(each.values <= {"0", "1"} for each in counts) and roles["start"].has_clock
        kind = STATES if are_signals else TOTALS if suggests(title, "stop") else COUNTS
        wide = counts
    else:
        return None
    times = {role: roles.found[role] for role in ("start", "shift") if role in roles}
    proposal = Proposal.of(kind, Roles(roles.columns, times))
    names = [each.name for each in wide]
    proposal.guess("machine_columns", names, f"each seems to hold a machine's {kind.cell_field}")
    if "state" in kind.fields and kind.cell_field != "state":
        proposal.constants["state"] = "down"
        proposal.guess("duration_unit", "minutes", f"check the unit of {wide[0].examples}")
        proposal.guess("gaps", "running", "keep this if the machines ran at all other times")
    return proposal


def _settle_date(proposal: Proposal, roles: Roles) -> None:
    """A night's sheet often keeps the evening's date after midnight."""
    day, *clock = proposal.columns[proposal.kind.time]
    if not clock or not any(wall is not None and wall % DAY < 6 * HOUR for wall in clock[0].walls):
        return
    if day.suggests("production_day") or "shift" in roles:
        proposal.todos.append(
            f"If a night shift's rows keep its date in '{day.name}' after midnight, add "
            'date_is = "production_day", and fill in [[shifts]].'
        )


def _fill_groups(proposal: Proposal) -> None:
    """A report may write the machine or the date only on the first row of each group."""
    firsts = [proposal.columns.get(f, ())[:1] for f in (proposal.kind.owner, proposal.kind.time)]
    holed = [c.name for parts in firsts for c in parts if c.cells[0] and not mostly(c.cells)]
    if holed:
        quoted = ['"' + name.replace('"', '""') + '"' for name in holed]
        filled = ", ".join(
            f"last_value(nullif({name}, '') ignore nulls) over (order by line_number) as {name}"
            for name in quoted
        )
        why = "an empty cell seems to repeat the one above it; see docs/shaping.md"
        proposal.guess("query", f"select * replace ({filled}) from rows", why)
