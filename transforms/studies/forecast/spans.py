"""Sets of stretches of time, and how much of each lies before an instant."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from ....reliability.forecast.chance import Floats
from ...instants import HOUR


@dataclass(frozen=True)
class Spans:
    """In order, and none touches the next."""

    start: Floats
    end: Floats

    @classmethod
    def union(cls, start: ArrayLike, end: ArrayLike) -> Self:
        starts, ends = np.asarray(start, np.float64), np.asarray(end, np.float64)
        order = np.flatnonzero(ends > starts)
        order = order[np.argsort(starts[order], kind="stable")]
        starts, ends = starts[order], np.maximum.accumulate(ends[order])
        is_first = starts > np.append(-np.inf, ends)[:-1]
        return cls(starts[is_first], ends[np.roll(is_first, -1)])

    @classmethod
    def of(cls, rows: pl.DataFrame) -> Self:
        return cls.union(rows["start"].to_numpy(), rows["end"].to_numpy())

    def __and__(self, other: Self) -> Self:
        edges = np.unique(np.concatenate([self.start, self.end, other.start, other.end]))
        is_both = (self.hours_between(edges) > 0) & (other.hours_between(edges) > 0)
        return self.union(edges[:-1][is_both], edges[1:][is_both])

    def _table(self) -> tuple[Floats, Floats]:
        edges = np.column_stack([self.start, self.end]).ravel()
        return edges, np.repeat(np.cumsum(np.append(0, self.end - self.start)), 2)[1:-1] / HOUR

    def hours_before(self, instants: ArrayLike) -> Floats:
        at = np.asarray(instants, np.float64)
        return np.asarray(np.interp(at, *self._table())) if len(self.start) else np.zeros(at.shape)

    def hours_between(self, edges: ArrayLike) -> Floats:
        """From each edge to the next, along the last axis."""
        return np.diff(self.hours_before(edges))

    def instant_after(self, hours: ArrayLike) -> Floats:
        edges, so_far = self._table()
        return np.asarray(np.interp(np.asarray(hours, np.float64), so_far, edges))
