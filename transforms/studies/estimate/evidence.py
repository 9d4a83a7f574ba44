"""What a line's parameters rest on, and so how far its figures can be trusted."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, Literal

from ....schemas.findings import Finding, Severity
from ..tables import listed
from .resampling import FEWEST_DAYS

Kind = Literal["capacity", "failures", "quality", "feeder"]

_ENOUGH_DAYS = 10
_ENOUGH_FAILURES = 30
_ENOUGH_FAILURES_EACH = 10
_ENOUGH_INSPECTIONS = 30
_LARGE_PART = 0.2


@dataclass(frozen=True)
class Basis:
    """The log behind one parameter. `events` are failures, starvations or inspected units.

    They are None where totals do not count them.
    """

    subject: str
    kind: Kind
    days: int
    events: int | None
    downtime: float = 0.0


@dataclass(frozen=True)
class Trust:
    """The logs behind one figure. `days` is None if they are too few to resample."""

    days: int | None
    columns: dict[str, Any]
    notes: list[str]


@dataclass
class Evidence:
    """`caveats` bear on every figure of the line. `waiting` has the blocked and starved shares."""

    bases: list[Basis] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)
    simulation_caveats: list[str] = field(default_factory=list)
    mix_notes: dict[str, str] = field(default_factory=dict)
    waiting: dict[str, dict[str, float]] = field(default_factory=dict)

    def report(self, topic: str, severity: Severity, subject: str, message: str) -> None:
        self.findings.append(Finding(topic, severity, subject, message))

    def doubt(self, topic: str, subject: str, message: str) -> None:
        self.report(topic, "warning", subject, message)
        self.caveats.append(message)

    def passed_over(self, subject: str, key: str, declared: object, logged: str) -> None:
        if declared is not None:
            given = f"{key} = {declared:g}" if isinstance(declared, float) else key
            message = f"'{subject}' declares {given}, but the engines use {logged} from the logs."
            self.report("declared_value_unused", "info", subject, message)

    def trust(self, kinds: Collection[Kind]) -> Trust:
        """For a figure that uses these kinds of parameter."""
        bases = [basis for basis in self.bases if basis.kind in kinds]
        if not bases:
            return Trust(None, {}, ["Nothing logged is behind this figure, so it has no interval"])
        stops = [basis for basis in bases if basis.kind != "quality"]
        doubts = _few_days(bases) + _few_failures(stops) + _few_inspections(bases)
        notes = [f"Rough: {'; '.join(doubts)}"] if doubts else []
        days = min((basis.days for basis in bases if basis.days >= FEWEST_DAYS), default=None)
        if days is None:
            notes.append(f"Resampling takes {FEWEST_DAYS} days of logs")
        elif unseen := [basis.subject for basis in stops if basis.events == 0]:
            notes.append(
                f"No failure of {listed(unseen)} is logged, and the interval cannot allow for one"
            )
        columns = {
            "logged_days": min(basis.days for basis in bases),
            "logged_failures": _failures(stops) if stops else None,
            "is_rough": bool(doubts),
        }
        return Trust(days, columns, notes)


def _few_days(bases: list[Basis]) -> list[str]:
    short = dict.fromkeys(basis.subject for basis in bases if basis.days < _ENOUGH_DAYS)
    return [f"fewer than {_ENOUGH_DAYS} days are logged of {listed(short)}"] if short else []


def _failures(stops: list[Basis]) -> int | None:
    counted = [basis.events for basis in stops if basis.events is not None]
    return sum(counted) if len(counted) == len(stops) else None


def _few_failures(stops: list[Basis]) -> list[str]:
    if (failures := _failures(stops)) is None:
        return []
    if stops and failures < _ENOUGH_FAILURES:
        return [f"the line's logs hold fewer than {_ENOUGH_FAILURES} failures"]
    large = _LARGE_PART * sum(basis.downtime for basis in stops)
    rare = [
        b.subject for b in stops if (b.events or 0) < _ENOUGH_FAILURES_EACH and b.downtime > large
    ]
    if not rare:
        return []
    return [f"much of the downtime is in under {_ENOUGH_FAILURES_EACH} failures of {listed(rare)}"]


def _few_inspections(bases: list[Basis]) -> list[str]:
    few = [
        b.subject for b in bases if b.kind == "quality" and (b.events or 0) < _ENOUGH_INSPECTIONS
    ]
    return (
        [f"fewer than {_ENOUGH_INSPECTIONS} units were inspected at {listed(few)}"] if few else []
    )
