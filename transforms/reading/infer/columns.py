"""What a column's values are like, whatever its heading says."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from ....schemas.sources import code_key
from ...instants import DAY
from ...zones import zone_named
from ..values.conventions import DateBallot, DecimalBallot
from ..values.numbers import numbers
from ..values.stamps import StampReader
from .clues import suggests

_ROWS = 2000
_MOST_VALUES = 1000
_FIRST_DAY, _LAST_DAY = 3650 * DAY, 36_500 * DAY
_NUMBER = re.compile(r"[-+]?[\d.,]*\d[\d.,' ]*(?i:pcs?|stk)?")
_DOTTED_DATE = re.compile(r"\d{1,4}\.\d\d?\.\d\d(\d\d)?( .*)?")
_LENGTH = re.compile(r"(?i)\d+(:\d\d)+([.,]\d+)?|(pt)?([\d.,]+ ?(d|h|m|s|hr|min|sec|std)\w* ?)+")
_NOTHING = ("", "-", "n/a", "na", "nan", "null", "none")


def mostly(truths: Iterable[object], share: float = 0.8) -> bool:
    counted = [bool(each) for each in truths]
    return sum(counted) > share * len(counted)


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    texts: pl.Series

    def suggests(self, *clues: str) -> bool:
        return suggests(self.name, *clues)

    @cached_property
    def cells(self) -> list[str]:
        """Of the first rows; empty where they hold nothing."""
        cells = (cell.strip() for cell in self.texts.head(_ROWS))
        return ["" if cell.lower() in _NOTHING or cell == self.name else cell for cell in cells]

    @cached_property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def fullness(self) -> float:
        return len(self.filled) / max(1, len(self.cells))

    @cached_property
    def values(self) -> set[str]:
        """The codes in all rows, since a rare one may come late."""
        distinct = self.texts.unique(maintain_order=True).head(_MOST_VALUES)
        return {code_key(cell) for cell in distinct} - {*_NOTHING, code_key(self.name)}

    @property
    def examples(self) -> str:
        return ", ".join(cell[:26] for cell in list(dict.fromkeys(self.filled))[:3])

    def _has(self, test: Callable[[str], object]) -> bool:
        return mostly(map(test, self.filled))

    @cached_property
    def _is_numeric(self) -> bool:
        return self._has(lambda cell: _NUMBER.fullmatch(cell) and not _DOTTED_DATE.fullmatch(cell))

    @property
    def is_number(self) -> bool:
        return self._is_numeric and not self.has_date

    @cached_property
    def is_length(self) -> bool:
        """Whether it could be a duration: `90`, `1:30` or `1h 30m`."""
        is_like = self._has(lambda cell: _NUMBER.fullmatch(cell) or _LENGTH.fullmatch(cell))
        return is_like and not self.has_date

    @property
    def is_label(self) -> bool:
        return bool(self.values) and not self.has_date and not self.has_clock

    @property
    def is_text(self) -> bool:
        return self.is_label and not self.is_length

    @cached_property
    def amounts(self) -> list[float | None]:
        return numbers(pl.Series(self.cells, dtype=pl.String), DecimalBallot(".")).to_list()

    @property
    def is_whole(self) -> bool:
        return self.is_number and mostly(n == round(n) for n in self.amounts if n is not None)

    @cached_property
    def walls(self) -> list[int | None]:
        """Each row's time on the wall clock, in microseconds."""
        return self._stamps["wall"].to_list()

    @cached_property
    def _stamps(self) -> pl.DataFrame:
        reader = StampReader(zone_named("UTC"), DateBallot("day_first"))
        texts = pl.Series([cell or None for cell in self.cells], dtype=pl.String)
        # The first reading finds out the order of the dates.
        return [reader.read([texts]) for _ in range(2)][-1]

    @cached_property
    def _times(self) -> list[int]:
        if not self._has(lambda cell: re.search(r"\d.*\d", cell)):
            return []
        # Only a heading can tell a serial date from a quantity.
        if self._is_numeric and not self.suggests("date", "time", "start", "end"):
            is_epoch = self._has(lambda cell: re.fullmatch(r"1\d{9}(\d{3})?", cell))
            if not is_epoch or self.suggests("serial", "id", "count", "run"):
                return []
        walls = [wall for wall in self.walls if wall is not None]
        return walls if len(walls) > 0.7 * len(self.filled) else []

    @cached_property
    def has_date(self) -> bool:
        return mostly(_FIRST_DAY < wall < _LAST_DAY for wall in self._times)

    @cached_property
    def has_clock(self) -> bool:
        if self.has_date:
            # Spreadsheets write a date alone as its midnight.
            return any(wall % DAY for wall in self._times)
        if self._is_numeric or not self._times:
            return False
        return mostly(self._stamps["has_clock"].drop_nulls())
