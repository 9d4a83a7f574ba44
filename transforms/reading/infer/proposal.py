"""Proposes how a table of which nothing is known might be read. A person has the last word."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ....schemas.kinds import COUNTS, INSPECTIONS, RATES, SHIFTS, Kind
from .columns import Column
from .roles import Roles


@dataclass
class Proposal:
    """One source. `doubts` says of a key why it is a guess; `todos` are the other open points."""

    kind: Kind
    columns: dict[str, tuple[Column, ...]]
    constants: dict[str, Any] = field(default_factory=dict)
    keys: dict[str, Any] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)
    todos: list[str] = field(default_factory=list)
    # Offered as a comment only.
    is_spare: bool = False
    lists_stops: bool = False
    # Whether a code such as PRODUCTION could be the mode in which a stop found the machine.
    may_list_stops: bool = False

    @classmethod
    def of(cls, kind: Kind, roles: Roles, *without: str, **renamed: str) -> "Proposal":
        """Each field takes the role of its name, or the one that it is `renamed` to."""
        role_of = {kind.owner: "machine", kind.time: "start"} | renamed
        if kind.time != "start" and "start" not in renamed:
            without += ("start",)
        wanted = {name: role_of.get(name, name) for name in kind.fields if name not in without}
        columns = {name: roles.found[role] for name, role in wanted.items() if role in roles}
        if kind.time in columns and columns[kind.time][-1].has_clock and kind.is_log:
            columns.pop("shift", None)
        return cls(kind, columns)

    def guess(self, key: str, value: object, why: str) -> None:
        self.keys[key], self.doubts[key] = value, why


def units(roles: Roles, *, beside_states: bool) -> Iterator[Proposal]:
    """Inspections and counts. Beside states, a quantity may as well be an order's size."""
    # Parts are counted and inspected when the work on them ends.
    time = "end" if "end" in roles else "start"
    made = next((role for role in ("count", "total", "passed") if role in roles), None)
    if "result" in roles:
        yield Proposal.of(INSPECTIONS, roles, "passed", "failed", "total", time=time)
        return
    whole = "total" if "total" in roles else "count"
    are_both = "passed" in roles and "failed" in roles
    if "failed" in roles or ("passed" in roles and whole in roles):
        without = ["count", *["total"] * are_both]
        has_stops = beside_states or roles.has_any("duration", "stops")
        reason = "defect" if has_stops else "reason"
        tally = Proposal.of(INSPECTIONS, roles, *without, time=time, total=whole, reason=reason)
        tally.is_spare = beside_states and "failed" not in roles
        if not made:
            tally.todos.append("This is read as a scrap log: what was counted beyond it passed.")
        yield tally
        is_count = made == "count" and not (are_both and beside_states)
        if not is_count and "multiplier" not in roles:
            return
    if made:
        span = {"start": "start"} if "end" in roles else {}
        counts = Proposal.of(COUNTS, roles, time=time, count=made, **span)
        counts.is_spare = beside_states
        if made == "passed" or roles[made].suggests("passed"):
            counts.guess("good_only", True, "the count seems to leave out the failed units")
        yield counts


def plant_table(roles: Roles, hours: float) -> Proposal | None:
    """Rates or a roster: tables in which nothing happens. `hours` is a usual row's length."""
    if roles.has_any("state", "reason", "result", "count", "passed", "failed", "total", "stops"):
        return None
    is_timed = "start" in roles and roles["start"].has_clock
    if roles.has_any("cycle_seconds", "rate_per_hour") and not is_timed:
        rates = Proposal.of(RATES, roles, *["rate_per_hour"] * ("cycle_seconds" in roles))
        rates.is_spare = "machine" not in roles
        return rates
    if "end" in roles and roles.has_any("shift", "crew") and 4 <= hours <= 13:
        roster = Proposal.of(SHIFTS, roles)
        roster.todos.append("This is read as the roster of shifts. It replaces [[shifts]].")
        return roster
    return None


def settle_id(proposal: Proposal) -> None:
    """Rows with one id are one row, so a number that starts anew in each export would lose rows."""
    if "id" not in proposal.columns:
        return
    (column,), times = proposal.columns["id"], proposal.columns[proposal.kind.time][-1]
    is_counted = any(re.fullmatch(r"\D*0*[012]", cell) for cell in column.filled)
    is_one_each = len(set(zip(column.cells, times.cells, strict=True))) == len(set(column.cells))
    if is_counted or not is_one_each or column.fullness < 1:
        del proposal.columns["id"]
        if is_one_each:
            proposal.todos.append(
                f"If '{column.name}' identifies a row in every export, add id = \"{column.name}\" "
                "to columns. A corrected row then replaces the old one."
            )
