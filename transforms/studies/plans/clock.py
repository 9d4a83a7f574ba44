"""A line's coming shifts, and the way between instants and their working hours."""

from dataclasses import dataclass
from math import ceil, inf
from typing import Self

import numpy as np
import polars as pl

from ....reliability.forecast.chance import Floats
from ....reliability.forecast.paths import Coming
from ....reliability.lazy import cached_property
from ...instants import HOUR, MINUTE
from ..forecast.logged import shift_kinds


@dataclass(frozen=True)
class Clock:
    """`stretches` are those of work, each with its `hours` and the `number` of its shift."""

    stretches: pl.DataFrame
    has_calendar: bool

    @classmethod
    def since(cls, instant: int, periods: pl.DataFrame, has_calendar: bool) -> Self:
        """From the start of the shift that holds the instant, or else of the next."""
        length = pl.col("end") - pl.col("start")
        # A break without a fixed time takes its share of every stretch.
        kept = (1 - pl.col("floating_break_us").max() / length.sum()).over("day", "shift")
        stretches = (
            periods.filter(pl.col("is_scheduled") & ~pl.col("is_break"))
            .with_columns(hours=length * kept / HOUR, number=pl.struct("day", "shift").rle_id())
            .filter(pl.col("hours") > 0, pl.col("end").max().over("number") > instant)
        )
        return cls(stretches, has_calendar)

    @cached_property
    def shifts(self) -> pl.DataFrame:
        shifts = self.stretches.group_by("number", maintain_order=True).agg(
            pl.col("day", "shift", "start").first(), pl.col("end").last(), pl.col("hours").sum()
        )
        return shifts.with_columns(kind=shift_kinds(shifts, self.has_calendar))

    def coming(self, hours: float) -> Coming:
        """The first shifts that hold so many hours."""
        so_far = self.shifts["hours"].cum_sum().to_numpy()
        first = self.shifts.head(int(np.searchsorted(so_far, hours)) + 1)
        days, kinds = first["day"].cast(pl.Int64).to_numpy(), first["kind"].to_numpy()
        return Coming(days, kinds.astype(str), first["hours"].to_numpy())

    @cached_property
    def _knots(self) -> tuple[Floats, Floats]:
        edges = self.stretches.select("start", "end").to_numpy().astype(np.float64).ravel()
        return edges, np.repeat(np.append(0, self.stretches["hours"].cum_sum()), 2)[1:-1]

    def hours_at(self, instant: float) -> float:
        return float(np.interp(instant, *self._knots))

    def instant_at(self, hours: float, *, is_start: bool = False) -> int | None:
        """To the next whole minute. Between shifts it is the end of one, or the next's start."""
        edges, so_far = self._knots
        if hours == inf:
            return None
        near = hours + (1e-9 if is_start else -1e-9)
        at = 2 * min(int(np.searchsorted(so_far[1::2], near)), len(so_far) // 2 - 1)
        instant = float(np.interp(hours, so_far[at : at + 2], edges[at : at + 2]))
        return ceil(instant / MINUTE - 1e-4) * MINUTE
