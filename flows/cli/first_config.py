"""The text of the plant.toml that `plantkpi init` writes."""

import json
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from ...schemas.sources import code_key
from ...schemas.vocabularies import VOCABULARIES
from ...transforms.phrases import some
from ...transforms.reading.infer.clues import plain_state
from ...transforms.reading.infer.survey import Draft
from ...transforms.reading.kinds.inspections import PLAIN_RESULTS

MOST_CODES = 100
_MOST_REASONS = 30
_MOST_COLUMNS = 40
_FIELDS = {
    "multiplier": ": the units for each count. Remove it if the count is in units already",
    "cycle_seconds": ": the ideal time of one unit, not the measured one",
    "serial": ": a part's later inspections then count as rework",
    "id": ": rows with one id are one row, in all files",
}

_PLANT = """\
# Check what is proposed here, and fill in what is marked TODO. `plantkpi check` then shows how
# each file will be read. Only [plant] is required.

[plant]
name = {name}
timezone = "UTC"  # TODO: the zone of the plant's clocks, such as "Europe/Berlin"
window_days = 90  # how far summaries and reliability look back
"""
_SHIFTS = """\
# Without shifts, the plant works round the clock.
# [[shifts]]
# name = "early"
# start = "06:00"
# end = "14:00"
# days = ["mon", "tue", "wed", "thu", "fri"]
# breaks = [["10:00", "10:30"]]
"""
_NO_SOURCES = """\
# Without [[sources]], logs are read from logs/states, logs/inspections and logs/counts.
# [[sources]]
# kind = "states"
# path = "exports/*.csv"
# columns = { machine = "Resource", start = "From", end = "To", state = "Status" }
# states = { RUN = "running", FAULT = "down" }
"""
_LINES = """\
# Every machine gets its KPIs without a line. Describe one to learn whether it will meet demand.
# [[lines]]
# name = "line 1"
# demand_per_hour = 45
#
# [[lines.stations]]  # one for each station, in flow order
# name = "press"
# machines = ["press 1", "press 2"]
# rate_per_hour = 30  # of one machine
"""


def config_text(name: str, drafts: Sequence[Draft], left_out: Sequence[str]) -> str:
    sources = []
    for draft in sorted(drafts, key=lambda each: each.proposal.is_spare):
        lines = list(_source(draft, drafts))
        if draft.proposal.is_spare:
            offer = f"TODO: if these files also hold {draft.keys['kind']}, take out the # signs."
            lines = [f"# {line}".rstrip() for line in (offer, *lines)]
        sources.append("\n".join(lines) + "\n")
    notes = "".join(f"{line}\n" for each in left_out for line in _comment(f"Left out {each}"))
    parts = [_PLANT.format(name=toml(name)), _shifts(drafts), *(sources or [_NO_SOURCES]), notes]
    return "\n".join(filter(None, [*parts, _LINES]))


def unmapped(draft: Draft) -> list[tuple[str, int]]:
    """The codes whose meaning only a person knows, commonest first."""
    return [(code, n) for code, n in draft.codes.most_common() if not _meaning(draft, code)]


def open_points(draft: Draft) -> Iterator[str]:
    for field, column in draft.guessed_columns():
        meaning = field + _FIELDS.get(field, "")
        yield f"Check that '{column.name}' ({column.examples}) holds {meaning}."
    yield from draft.proposal.todos
    if "gaps" in draft.keys and "logged_from" in draft.proposal.kind.keys:
        yield (
            "If you know the days that the export covers, add them as logged_from and "
            'logged_until. If it is taken during the day, add logged_until = "last_row".'
        )


def unused_columns(draft: Draft, drafts: Sequence[Draft]) -> str:
    """Names the columns that no source reads, if there are any."""
    alike = [each for each in drafts if (each.pattern, each.shape) == (draft.pattern, draft.shape)]
    used = {name for each in alike if not each.proposal.is_spare for name in each.used}
    names = [f"'{name}'" for name in draft.shape.names if name and name not in used]
    return f"Columns left out: {some(names, _MOST_COLUMNS)}" if names else ""


def _shifts(drafts: Sequence[Draft]) -> str:
    """Rows with a date and a shift can be placed in time only if the shifts are known."""
    proposals = [each.proposal for each in drafts if not each.proposal.is_spare]
    named = [(each.kind, each.columns["shift"][0]) for each in proposals if "shift" in each.columns]
    if not named or not all(kind.is_log for kind, _ in named):
        return _SHIFTS
    names = ", ".join(map(toml, dict.fromkeys(n for _, column in named for n in column.filled)))
    todo = f"TODO: the logs name the shifts {names}. Add a [[shifts]] with the hours of each."
    return "\n".join([*_comment(todo), _SHIFTS])


def _source(draft: Draft, drafts: Sequence[Draft]) -> Iterator[str]:
    yield "[[sources]]"
    for key, value in draft.keys.items():
        doubt = draft.proposal.doubts.get(key)
        yield f"{key} = {toml(value)}" + (f"  # TODO: {_printable(doubt)}" if doubt else "")
    for point in open_points(draft):
        yield from _comment(f"TODO: {point}")
    if not draft.proposal.is_spare:
        yield from _comment(unused_columns(draft, drafts))
    yield from _code_table(draft)
    yield from _reason_table(draft)


def _reason_table(draft: Draft) -> Iterator[str]:
    """Where each stop is taken for a failure, its reason may say otherwise."""
    proposal = draft.proposal
    if "state" not in proposal.constants or "reason" not in proposal.columns:
        return
    reasons = Counter(proposal.columns["reason"][0].filled).most_common(_MOST_REASONS)
    yield ""
    yield "[sources.reasons]"
    yield "# TODO: give each reason that is no failure its state, and take off its #:"
    yield "# setup, planned_stop, idle, starved, blocked"
    for reason in {code_key(reason): reason for reason, _ in reasons}.values():
        meaning = plain_state(reason)
        is_other = meaning not in (None, "down", "running")
        yield f"{toml(reason)} = {toml(meaning)}" if is_other else f'# {toml(reason)} = "down"'


def _code_table(draft: Draft) -> Iterator[str]:
    is_states = draft.proposal.kind.code_field == "state"
    left = unmapped(draft)
    inferred = {
        code: meaning
        for code in draft.codes
        if is_states and (meaning := _meaning(draft, code))
        if code_key(code) != code_key(meaning)
    }
    keys = {code_key(code) for code in draft.codes}
    for name, states in VOCABULARIES.items() if is_states and left else ():
        if keys <= {code_key(spelling) for spellings in states for spelling in spellings}:
            yield f'# vocabulary = "{name}"  # has these codes; use it only if the machines do'
    if left or inferred:
        yield ""
        yield f"[sources.{draft.proposal.kind.code_key}]"
    if inferred:
        yield "# TODO: check these meanings."
    yield from (f"{toml(code)} = {toml(meaning)}" for code, meaning in inferred.items())
    if left:
        meanings = ", ".join(draft.proposal.kind.code_meanings)
        yield "# TODO: take the # off each code, and give it one of these meanings:"
        yield f"# {meanings}"
        yield from (f'# {toml(code)} = ""  # rows: {n:,}' for code, n in left[:MOST_CODES])
    if len(left) > MOST_CODES:
        yield f'# "*" = ""  # any other code: there are {len(left) - MOST_CODES:,} more'


def _meaning(draft: Draft, code: str) -> str | None:
    if draft.proposal.kind.code_field != "state":
        return PLAIN_RESULTS.get(code_key(code))
    meaning = plain_state(code)
    is_doubted = meaning == "running" != code_key(code) and draft.proposal.may_list_stops
    return None if is_doubted else meaning


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)


def _comment(text: str) -> list[str]:
    return textwrap.wrap(_printable(text), 98, initial_indent="# ", subsequent_indent="# ")


def _key(name: str) -> str:
    return name if name.isascii() and name.isidentifier() else toml(name)


def toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {toml(each)}" for key, each in value.items()) + " }"
    # What JSON writes for text, numbers and lists is also TOML, apart from one control character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
