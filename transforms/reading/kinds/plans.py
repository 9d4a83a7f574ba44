"""Reading the rows of a list of plans."""

import polars as pl

from ....schemas.kinds import INSTANT
from ...instants import DAY
from ..faults import Fault, empty, unreadable
from ..rows import Read, RowReader
from ..values.numbers import numbers
from ..values.times import Cells


class PlanReader(RowReader):
    def _values(self, cells: Cells) -> Read:
        rows, faults = self._when("due", cells)
        if "start" in cells:
            starts, more = self._when("start", cells)
            rows, faults = rows.hstack(starts), faults + more
        else:
            rows = rows.with_columns(start=pl.lit(None, INSTANT), start_day=pl.lit(None, pl.Date))
        rows = rows.with_columns(
            began="start",
            plan=self._label("name", cells),
            quantity=numbers(cells["quantity"][0], self.decimal, are_pieces=True),
        )
        is_reversed = (
            pl.when(pl.col("due_day").is_null())
            .then(pl.col("due") <= pl.col("start"))
            .otherwise(pl.col("due wall") // DAY < pl.col("start wall") // DAY)
        )
        if "start" in cells:
            faults.append(Fault("due is not after start", is_reversed))
        number = unreadable("quantity", "quantity is not a number")
        return rows, [empty("due"), *faults, number, empty("quantity")]

    def _when(self, field: str, cells: Cells) -> Read:
        """With `FIELD_day` where a cell has no time of day."""
        rows, faults = self.times.instant(field, cells)
        has_clock = pl.lit(self.times.stamps.read(cells[field])["has_clock"])
        day = pl.when(~has_clock).then(pl.col(f"{field} wall") // DAY).cast(pl.Int32).cast(pl.Date)
        return rows.with_columns(day.alias(f"{field}_day")), faults
