"""A line's logs as a replay takes them.

Times are planned hours: the time in which any logged machine of the line was planned to work,
laid end to end.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Literal, NamedTuple, Self

import numpy as np

from .chance import Flags, Floats, Ints
from .outcomes import Shifts

Measure = Literal["stops", "speed", "yield"]


class Cause(NamedTuple):
    """`feeder` names what the machine waited for. A micro-stop is down, but is no failure."""

    state: str
    reason: str | None = None
    feeder: str | None = None
    is_failure: bool = False


@dataclass(frozen=True)
class Stops:
    """`cause` indexes `History.causes`. A shared stop halted other stations at the same time."""

    start: Floats
    hours: Floats
    cause: Ints
    is_shared: Flags

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, which: Flags | Ints) -> Self:
        return replace(self, **{f.name: getattr(self, f.name)[which] for f in fields(self)})

    def __add__(self, other: Self) -> Self:
        names = (each.name for each in fields(self))
        return replace(self, **{n: np.append(getattr(self, n), getattr(other, n)) for n in names})


@dataclass(frozen=True)
class Work:
    """By shift: the cycles made (NaN where not counted), and the machine-hours that they took.

    `rated_per_hour` is the rate of that shift's products, and `usual_per_hour` what those products
    really run at, as `product_rates` has it for each of them.
    """

    cycles: Floats
    running_hours: Floats
    rated_per_hour: Floats
    usual_per_hour: Floats
    product_rates: Mapping[str, float] = field(default_factory=dict)

    def __getitem__(self, shifts: slice) -> Self:
        arrays = (each.name for each in fields(self) if each.name != "product_rates")
        return replace(self, **{name: getattr(self, name)[shifts] for name in arrays})


@dataclass(frozen=True)
class MachineHistory:
    """`running_hours` is its own by shift, while `work` may be that of its whole station."""

    name: str
    stops: Stops
    running_hours: Floats
    work: Work


@dataclass(frozen=True)
class StationHistory:
    """`machines` has None for one without a log. `passed` and `failed` are by shift.

    Without `logs_waits`, its running time may hold waits, so that it seems slower than it is.
    """

    machines: tuple[MachineHistory | None, ...]
    logs_waits: bool
    passed: Floats
    failed: Floats


class LastingChange(NamedTuple):
    """`machine` is None for all of the station's. `day` is the first of the new level."""

    station: str
    machine: str | None
    measure: Measure
    day: int


@dataclass(frozen=True)
class History:
    """`marks` are the edges of each shift's parts.

    `feeders` has those whose starvations are logged, with the stops that are replayed at the
    feeder itself. The others are among the stops of the machines that waited. Those that are
    `keeping_up` have no rate, and are never the slower ones.
    """

    shifts: Shifts
    marks: Floats
    causes: tuple[Cause, ...]
    stations: Mapping[str, StationHistory]
    feeders: Mapping[str, Stops]
    keeping_up: frozenset[str] = frozenset()
    changes: tuple[LastingChange, ...] = ()

    @property
    def edges(self) -> Floats:
        return np.append(self.marks[:, 0], self.marks[-1, -1])

    def changed_at(self, station: str, machine: str | None, measure: Measure) -> int:
        """The first shift since the last lasting change, or 0."""
        days = [
            each.day
            for each in self.changes
            if (each.station, each.measure) == (station, measure)
            and (machine is None or each.machine in (None, machine))
        ]
        return int(np.searchsorted(self.shifts.day, max(days))) if days else 0

    @property
    def settled_at(self) -> int:
        """The first shift in which the whole line was as it is now."""
        last = max((each.day for each in self.changes), default=None)
        return 0 if last is None else int(np.searchsorted(self.shifts.day, last))
