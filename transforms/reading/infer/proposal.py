"""Proposes how a table of which nothing is known might be read. A person has the last word."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import get_args

import polars as pl

from ....schemas.kinds import DEFAULT_LOGS, STATES, TIME_FIELDS, Kind
from ....schemas.sources import code_key
from ....schemas.states import State
from ...zones import zone_named
from ..formats.table import Row
from ..kinds.inspections import PLAIN_RESULTS
from ..layout import recognise
from ..synonyms import heading_words
from ..values.conventions import DateBallot
from ..values.stamps import DAY, StampReader

# Words that mean the same in any plant. "Stopped", "maintenance" and "waiting" do not.
_PLAIN_STATES: dict[State, str] = {
    "running": "run, run time, runtime, producing, production, in production, operating",
    "down": "breakdown, fault, faulted, failure, unplanned downtime, unplanned stop",
    "setup": "set up, changeover, change over",
    "planned_stop": "planned downtime, planned maintenance, break, lunch",
    "idle": "idling, no order, no orders, standby",
}
PLAIN_STATES: dict[str, State] = {state.replace("_", " "): state for state in get_args(State)} | {
    word: state for state, words in _PLAIN_STATES.items() for word in words.split(", ")
}
# Words in a heading that are too loose to read a file by, but good enough for a proposal.
_CLUES = {
    "machine": "machine equipment asset resource unit line station",
    "station": "station machine equipment asset resource line",
    "state": "state status category mode type event activity code",
    "passed": "good passed ok completed accepted",
    "failed": "rejected rejects failed scrap scrapped bad defects nok",
    "count": "count counter produced made output",
}
_MOST_STATES = 30
_FEW_YEARS_AFTER_1970 = 3650 * DAY


@dataclass
class Proposal:
    kind: Kind
    columns: dict[str, tuple[int, ...]]
    machine_columns: list[int] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Column:
    words: list[str]
    values: set[str]
    has_date: bool
    has_clock: bool
    is_number: bool


def profile(names: Row, sample: list[Row]) -> list[Column]:
    columns = []
    for at, name in enumerate(names):
        cells = [row[at].strip() for row in sample if at < len(row) and row[at].strip()]
        is_number = _mostly([bool(re.fullmatch(r"-?[\d.,]+", cell)) for cell in cells])
        reader = StampReader(zone_named("UTC"), DateBallot("day_first"))
        texts = pl.Series(cells, dtype=pl.String)
        # The first reading finds out the order of the dates.
        stamps = [reader.read([texts]) for _ in range(2)][-1]
        # Only a heading can tell a serial date from a quantity.
        is_time = not is_number or _mostly([len(cell) in (10, 13) for cell in cells])
        is_dated = (stamps["wall"] > _FEW_YEARS_AFTER_1970).fill_null(False)
        is_timed = stamps["wall"].is_not_null() & stamps["has_clock"].fill_null(False)
        columns.append(
            Column(
                heading_words(name),
                {code_key(cell) for cell in cells},
                has_date=is_time and _mostly(is_dated.to_list()),
                has_clock=is_time and _mostly(is_timed.to_list()),
                is_number=is_number,
            )
        )
    return columns


def _mostly(truths: list[bool]) -> bool:
    return sum(truths) > 0.8 * len(truths)


def propose(names: Row, columns: list[Column], likely: Kind | None) -> list[Proposal]:
    """A proposal for each kind of log that the table has, or else for the nearest one."""
    proposals = [_proposal(kind, names, columns) for kind in DEFAULT_LOGS]
    timed = [each for each in proposals if _is_timed(each, columns)]
    whole = [each for each in timed if set(each.missing) <= {each.kind.owner}]
    if whole:
        return sorted(whole, key=lambda each: each.kind != likely)
    return [each for each in timed if each.kind == (likely or STATES)]


def _is_timed(proposal: Proposal, columns: list[Column]) -> bool:
    """A count may be a whole day's, but a state begins at a time of day."""
    times = [columns[at] for name in TIME_FIELDS for at in proposal.columns.get(name, ())]
    is_daily = all(each.has_date and not each.has_clock for each in times)
    return bool(times) and not (proposal.kind.has_spans and is_daily)


def _proposal(kind: Kind, names: Row, columns: list[Column]) -> Proposal:
    found = recognise(kind, names, {}, set(), set(), strict=False)
    if (
        "end" in found
        and "start" in found
        and len(found["end"]) == 1
        and not columns[found["end"][0]].has_date
    ):
        found["end"] = found["start"][:-1] + found["end"]
    proposal = Proposal(kind, found)
    _add_times(proposal, columns)
    if kind.cell_field == "state" and not {"machine", "state"} & found.keys():
        wide = [at for at, each in enumerate(columns) if each.values & PLAIN_STATES.keys()]
        proposal.machine_columns = wide if len(wide) > 1 else []
    given = {"machine", "state"} if proposal.machine_columns else set()
    # Failed alone would make a scrap log, so passed is looked for too.
    for name in kind.missing(
        {*found, *given} - {"failed"} if "passed" not in found else {*found, *given}
    ):
        if name not in found and (at := _by_clue(name, columns, found)) is not None:
            found[name] = (at,)
    if "result" in kind.fields and kind.missing({*found, "station", "time"}):
        for at, each in _free(columns, found):
            if each.values and each.values <= PLAIN_RESULTS.keys():
                found["result"] = (at,)
    proposal.missing = kind.missing({*found, *given})
    proposal.columns = {name: found[name] for name in kind.fields if name in found}
    return proposal


def _free(columns: list[Column], found: dict[str, tuple[int, ...]]) -> Iterator[tuple[int, Column]]:
    taken = {at for positions in found.values() for at in positions}
    return ((at, column) for at, column in enumerate(columns) if at not in taken)


def _add_times(proposal: Proposal, columns: list[Column]) -> None:
    """Takes the columns that hold times for the fields that no heading has named."""
    found = proposal.columns
    when = proposal.kind.time
    free = list(_free(columns, found))
    days = [at for at, each in free if each.has_date and not each.has_clock][:1]
    times = [
        (at,) if each.has_date else (*days, at)
        for at, each in free
        if each.has_clock and (each.has_date or days or when in found)
    ]
    if len(found.get(when, ())) == 1 and not columns[found[when][0]].has_clock and times:
        # The heading that was known is only the date's.
        day = found[when]
        found[when], *times = [day + each if len(each) == 1 else each for each in times[:2]]
    elif when not in found and (times or days):
        # Parts are inspected when the work on them ends.
        is_late = "result" in proposal.kind.fields and len(times) == 2
        found[when] = times.pop(is_late) if times else (days[0],)
    if proposal.kind.has_spans and times and not {"end", "duration"} & found.keys():
        found["end"] = times[0]


def _by_clue(name: str, columns: list[Column], found: dict[str, tuple[int, ...]]) -> int | None:
    free = [(at, each) for at, each in _free(columns, found) if each.values and not each.has_date]
    if name == "state":
        free = [(at, each) for at, each in free if len(each.values) <= _MOST_STATES]
        if spoken := [at for at, each in free if each.values & PLAIN_STATES.keys()]:
            return spoken[0]
    elif name in ("passed", "failed", "count"):
        free = [(at, each) for at, each in free if each.is_number]
    clues = _CLUES.get(name, "").split()
    return next((at for clue in clues for at, each in free if clue in each.words), None)
