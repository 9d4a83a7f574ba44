"""The text of the plant.toml that `plantkpi init` writes."""

import json
import re
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

from ...schemas.sources import code_key
from ...schemas.vocabularies import VOCABULARIES
from ...transforms.reading import AmbiguousDates
from ...transforms.reading.infer.proposal import PLAIN_STATES
from ...transforms.reading.infer.survey import Draft
from ...transforms.reading.kinds.inspections import PLAIN_RESULTS

MOST_CODES = 100

_PLANT = """\
# Check what is proposed here, and fill in what is marked TODO. `plantkpi check` then shows how
# each file will be read. Only [plant] is required.

[plant]
name = {name}
timezone = "UTC"  # TODO: the zone of the plant's clocks, such as "Europe/Berlin"
window_days = 90  # how far summaries and reliability look back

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
_REMARKS = {
    "max_silence_minutes": "rows come at a steady pace; a longer silence is no_data",
    "cumulative": "the counts keep rising, so they are a counter's readings",
}
_UNSAID = {
    "state": 'If it lists only stops, add state = "down" to constants, and gaps = "running" if '
    "the machine ran at all other times. Otherwise add state to columns.",
    "passed": 'Add passed and failed to columns, or result = "..." if each row is one part.',
    "count": "Add count to columns.",
}


def config_text(name: str, drafts: Sequence[Draft], spare: Sequence[Draft]) -> str:
    """`spare` sources are written as comments."""
    sources = ["\n".join(_source(draft)) + "\n" for draft in drafts]
    sources += [
        f"# These files may also be a log of {draft.keys['kind']}. If so, take out the # signs.\n"
        + "".join(f"# {line}".rstrip() + "\n" for line in _source(draft))
        for draft in spare
    ]
    return "\n".join([_PLANT.format(name=_toml(name)), *(sources or [_NO_SOURCES]), _LINES])


def unmapped(draft: Draft) -> list[tuple[str, int]]:
    """The codes whose meaning only a person knows, commonest first."""
    return [(code, n) for code, n in draft.codes.most_common() if not _meaning(draft, code)]


def open_points(draft: Draft) -> Iterator[str]:
    owner = draft.kind.owner
    if owner in draft.missing:
        yield f"No column names the {owner}. Put its name in constants, or add {owner} to columns."
    for field in draft.missing:
        if field in _UNSAID:
            yield f"No column seems to hold {field}. {_UNSAID[field]}"
    if isinstance(draft.obstacle, AmbiguousDates):
        yield str(draft.obstacle).capitalize()
    elif draft.obstacle:
        yield f"A file cannot be read like this: {draft.obstacle}"


def _source(draft: Draft) -> Iterator[str]:
    yield "[[sources]]"
    for key, value in draft.keys.items():
        yield f"{key} = {_toml(value)}" + (f"  # {_REMARKS[key]}" if key in _REMARKS else "")
    for point in open_points(draft):
        yield from _comment(f"TODO: {point}")
    if (owner := draft.kind.owner) in draft.missing:
        yield f'constants = {{ {owner} = "{owner} 1" }}'
    yield from _code_table(draft)


def _code_table(draft: Draft) -> Iterator[str]:
    is_states = draft.kind.code_field == "state"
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
        yield f"[sources.{draft.kind.code_key}]"
    yield from (f"{_toml(code)} = {_toml(meaning)}" for code, meaning in inferred.items())
    if left:
        meanings = ", ".join(draft.kind.code_meanings)
        yield "# TODO: take the # off each code, and give it one of these meanings:"
        yield f"# {meanings}"
        yield from (f'# {_toml(code)} = ""  # rows: {n:,}' for code, n in left[:MOST_CODES])
    if len(left) > MOST_CODES:
        yield f'# "*" = ""  # any other code: there are {len(left) - MOST_CODES:,} more'


def _meaning(draft: Draft, code: str) -> str | None:
    """A code may be plain as a whole, or in the brackets that explain it: `NO (No Order)`."""
    if draft.kind.code_field != "state":
        return PLAIN_RESULTS.get(code_key(code))
    explained = re.sub(r"^\w+ \((.*)\)$", r"\1", code)
    return PLAIN_STATES.get(code_key(code)) or PLAIN_STATES.get(code_key(explained))


def _comment(text: str) -> list[str]:
    printable = "".join(c if c.isprintable() else " " for c in text)
    return textwrap.wrap(printable, 98, initial_indent="# ", subsequent_indent="# ")


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(each)}" for key, each in value.items()) + " }"
    # What JSON writes for text, numbers and lists is also TOML, apart from one control character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
