"""Which column plays which part, judged by heading and values together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from ...instants import DAY
from ..kinds.inspections import PLAIN_RESULTS
from ..layout import heading_rank
from .clues import ORDER_STATUSES, plain_state, suggests
from .columns import Column, mostly

_MOST_STATES = 30
_BINARY = frozenset({"-1", "0", "1", "true", "false", "on", "off", "yes", "no", "y", "n"})
_Test = Callable[[Column], object]


@dataclass
class Roles:
    """A role is a field of some kind of log. `start` is a row's first or only time."""

    columns: Sequence[Column]
    found: dict[str, tuple[Column, ...]] = field(default_factory=dict)

    def __contains__(self, role: str) -> bool:
        return role in self.found

    def __getitem__(self, role: str) -> Column:
        return self.found[role][-1]

    def has_any(self, *roles: str) -> bool:
        return any(role in self for role in roles)

    @property
    def free(self) -> list[Column]:
        taken = {column for columns in self.found.values() for column in columns}
        return [each for each in self.columns if each not in taken and each.values and each.name]

    def take(self, role: str, suits: _Test, *clues: str | _Test) -> None:
        """Of the columns whose values suit, that with a known heading, or else the first clue."""
        if role in self:
            return
        free = [each for each in self.free if suits(each)]
        ranks = {each: rank for each in free if (rank := heading_rank(each.name, role)) is not None}
        chosen = sorted(ranks, key=ranks.__getitem__)
        for clue in clues:
            chosen += [c for c in free if (c.suggests(clue) if isinstance(clue, str) else clue(c))]
        if chosen:
            self.found[role] = (chosen[0],)

    def walls(self, role: str) -> list[int | None]:
        first, *clock = self.found[role]
        if not clock:
            return first.walls
        pairs = zip(first.walls, clock[0].walls, strict=True)
        return [None if a is None or b is None else a // DAY * DAY + b % DAY for a, b in pairs]


def assign(columns: Sequence[Column]) -> Roles:
    roles = Roles(columns)
    _times(roles)
    _quantities(roles)
    _labels(roles)
    _unnamed(roles)
    return roles


def _times(roles: Roles) -> None:
    def is_end(column: Column) -> bool:
        is_known = heading_rank(column.name, "end") is not None
        return is_known or (column.suggests("end") and not column.suggests("start"))

    def is_duration(column: Column) -> bool:
        is_edge = column.suggests("start") or is_end(column)
        return not column.has_date and column.suggests("duration", "cycle") and not is_edge

    def likeliest(columns: list[Column]) -> list[Column]:
        return [each for each in columns if not each.suggests("bookkeeping")] or columns

    days = likeliest([each for each in roles.free if each.has_date and not each.has_clock])
    clocks = likeliest([each for each in roles.free if each.has_clock and not is_duration(each)])
    ends = [each for each in clocks if is_end(each)]
    others = sorted((c for c in clocks if c not in ends), key=lambda c: not c.suggests("start"))
    if not others and len(ends) > 1:
        others, ends = ends[:1], ends[1:]
    first_days = [each for each in days if not is_end(each)] or days

    def dated(clock: Column, dates: list[Column]) -> tuple[Column, ...]:
        if clock.has_date:
            return (clock,)
        before = [c for c in dates if roles.columns.index(c) < roles.columns.index(clock)]
        return (*(before[-1:] or dates[:1]), clock)

    if not clocks or not (days or (others or ends)[0].has_date):
        roles.found |= {"start": (first_days[0],)} if days else {}
        return
    roles.found["start"] = dated((others or ends)[0], first_days)
    if others and (later := ends or others[1:]):
        roles.found["end"] = dated(later[0], days)
        pairs = zip(roles.walls("start"), roles.walls("end"), strict=True)
        lengths = [b - a for a, b in pairs if a is not None and b is not None]
        if mostly(-DAY / 2 < length < 0 for length in lengths):
            # A stop begins at the machine's `Stop`, and ends at its `Start`.
            roles.found |= {"start": roles.found["end"], "end": roles.found["start"]}
        elif not ends and not mostly((length > 0 for length in lengths), 0.5):
            del roles.found["end"]


def _quantities(roles: Roles) -> None:
    def is_tally(column: Column) -> bool:
        is_other = column.suggests("not_made", "duration", "time", "reason", "cycle", "mode")
        return column.is_number and not is_other

    def is_ideal_cycle(column: Column) -> bool:
        return column.suggests("ideal") and column.suggests("cycle", "duration", "time")

    def is_duration(column: Column) -> bool:
        is_other = column.suggests("reason", "mode", "id", "cycle", "ideal", "bookkeeping", "rate")
        is_edge = column.suggests("start", "end", "stops") and not column.suggests("duration")
        return column.is_length and not is_other and not is_edge

    roles.take("rate_per_hour", lambda c: c.is_number, "rate")
    roles.take("multiplier", lambda c: c.is_whole, "multiplier")
    roles.take("cycle_seconds", lambda c: c.is_length and _is_setting(c), is_ideal_cycle, "cycle")
    roles.take("speed_share", lambda c: c.is_label)
    roles.take(
        "duration", is_duration, lambda c: c.suggests("stop") and c.suggests("duration", "time")
    )
    roles.take("duration", is_duration, "duration")
    roles.take("stops", lambda c: c.is_whole and not c.suggests("id", "mode"), "stops")
    roles.take("reworked", lambda c: c.is_number)
    for role in ("failed", "passed", "total", "count"):
        roles.take(role, is_tally, role)


def _is_setting(column: Column) -> bool:
    """A measured cycle differs from row to row, or is zero while the machine stands."""
    return column.suggests("ideal") or (len(column.values) <= 50 and "0" not in column.values)


def _labels(roles: Roles) -> None:
    def is_code(column: Column) -> bool:
        return column.is_label and (not column.is_number or column.is_whole)

    def is_state(column: Column) -> bool:
        is_few = is_code(column) and len(column.values) <= _MOST_STATES
        is_of_order = mostly((each in ORDER_STATUSES for each in column.values), 0.5)
        is_known = heading_rank(column.name, "state") is not None and is_code(column)
        return (is_few or is_known) and not is_of_order and not _are_results(column)

    def is_name(column: Column) -> bool:
        is_other = column.suggests("state", "reason", "person", "mode", "group", "product", "stop")
        return is_code(column) and (
            not is_other or heading_rank(column.name, "machine") is not None
        )

    roles.take("result", is_code, lambda c: c.suggests("result") and len(c.values) <= 10)
    roles.take("result", _are_results, lambda c: c.fullness > 0.5)
    roles.take("serial", lambda c: is_code(c) and "result" in roles, "serial")
    roles.take("machine", is_name, "machine", "line", "unit")
    roles.take("crew", is_code, "crew")
    roles.take("shift", lambda c: is_code(c) and len(c.values) <= 12, "shift")
    roles.take("product", is_code, "product")
    roles.take("starved_by", is_code)
    roles.take("pass", is_code)
    roles.take("state", is_state, "state")
    roles.take("group", lambda c: c.is_text and not _has_running(c), "group")
    if "failed" in roles and roles.has_any("state", "duration", "stops"):
        # A sheet with both stops and scrap may give a reason for each.
        roles.take("defect", lambda c: is_code(c) and heading_rank(c.name, "reason") is None)
    roles.take("reason", is_code, "reason")
    roles.take("state", is_state, _has_running)
    roles.take("reason", lambda c: c.is_text, "remark")
    if "group" in roles:
        group = roles.found.pop("group")
        is_detail = "reason" in roles and len(roles["reason"].values) >= len(group[0].values)
        if is_detail or "reason" not in roles:
            roles.found["reason"] = (*group, *roles.found.get("reason", ()))
    if "reason" not in roles and not roles.has_any("result"):
        roles.take("state", lambda c: is_state(c) and c.is_text, "mode")
    roles.take("id", lambda c: is_code(c) and _mostly_unique(c), "id")


def _unnamed(roles: Roles) -> None:
    """By values alone, for headings in an unknown language or none."""

    def is_unknown(column: Column) -> bool:
        return not column.suggests("person", "run", "id", "serial", "state", "product", "mode")

    def is_text(column: Column) -> bool:
        return column.is_text and is_unknown(column)

    def are_names(column: Column) -> bool:
        """Machines are numbered, or there is but one."""
        is_numbered = mostly(any(map(str.isdigit, each)) for each in column.values)
        repeats = len(column.values) <= max(3, len(column.filled) / 2)
        return is_numbered and repeats and column.fullness > 0.9

    def are_faults(column: Column) -> bool:
        return mostly((suggests(each, "stop") or plain_state(each) for each in column.values), 0.2)

    roles.take("machine", is_text, are_names)
    roles.take("machine", is_text, lambda c: c is roles.columns[0] and not are_faults(c))
    if not roles.has_any("result", "passed", "failed", "count", "total"):
        roles.take("reason", is_text, are_faults)
    numbers = [each for each in roles.free if each.is_whole and len(each.values) > 2]
    if roles.found.keys() <= {"start", "machine", "shift", "product"} and len(numbers) == 1:
        roles.take("count", lambda c: c in numbers and is_unknown(c), lambda c: c.fullness > 0.9)
    are_binary = [len(each.values) == 2 and each.values <= _BINARY for each in roles.free]
    if roles.found.keys() <= {"start", "machine"} and are_binary == [True]:
        # A time and one of two codes: a signal if it flips on most rows, or else verdicts.
        cells = roles.free[0].filled
        flips = mostly(a != b for a, b in pairwise(cells))
        roles.found["state" if flips else "result"] = (roles.free[0],)


def _mostly_unique(column: Column) -> bool:
    return len(set(column.filled)) > 0.5 * len(column.cells)


def _has_running(column: Column) -> bool:
    return "running" in map(plain_state, column.values)


def _are_results(column: Column) -> bool:
    return mostly((cell.casefold() in PLAIN_RESULTS for cell in column.filled), 0.95)
