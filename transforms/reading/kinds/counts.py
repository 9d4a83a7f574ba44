"""Reading the rows of a log of counts."""

import polars as pl

from ....schemas.kinds import INSTANT
from ..faults import empty, unreadable
from ..rows import Read, RowReader
from ..values.numbers import numbers
from ..values.times import Cells


class CountReader(RowReader):
    def _values(self, cells: Cells) -> Read:
        rows, faults = self._quantities(cells)
        rows = rows.with_columns(began=pl.lit(None, INSTANT), multiplier=1.0)
        if "start" in cells:
            starts, more = self.times.instant("start", cells)
            rows, faults = rows.hstack(starts).with_columns(began="start"), faults + more
            if self.layout.shares_date:
                # With one date for both, a batch that ends before it starts has passed midnight.
                next_day = pl.col("time") + pl.duration(days=1)
                is_overnight = (pl.col("time") < pl.col("began") - pl.duration(hours=1)) & pl.col(
                    "day"
                ).is_null()
                rows = rows.with_columns(
                    time=pl.when(is_overnight).then(next_day).otherwise("time")
                )
        if "multiplier" in cells:
            rows = rows.with_columns(multiplier=numbers(cells["multiplier"][0], self.decimal))
            faults += [empty("multiplier"), unreadable("multiplier", "multiplier is not a number")]
        return rows, faults
