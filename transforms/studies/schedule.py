"""What lies ahead of a line: its calendar and its plans. Instants are in `microseconds`."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import polars as pl


@dataclass(frozen=True)
class Job:
    """A plan whose times are settled."""

    name: str
    quantity: float | None
    product: str | None = None
    start: int | None = None
    due: int | None = None
    # False for a quantity that is wanted on top of all that the logs show.
    counts_logged: bool = True


@dataclass(frozen=True)
class ProductRates:
    """Units an hour of one machine, by station. `is_own` if any is given for this very product."""

    per_hour: Mapping[str, float]
    is_own: bool


@dataclass(frozen=True)
class Schedule:
    # As `ShiftLogs.periods`, from the window's first day to well after the last plan is due.
    periods: pl.DataFrame
    # Where a line without logs is forecast from.
    today: int
    window_start: int
    has_shifts: bool
    jobs: tuple[Job, ...] = ()
    # By the `name_key` of each product that is planned or logged.
    rates: Mapping[str, ProductRates] = field(default_factory=dict)
