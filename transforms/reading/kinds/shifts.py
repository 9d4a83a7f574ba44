"""Reading the rows of a roster."""

import polars as pl

from ....schemas.shifts import UNSCHEDULED
from ..faults import Fault, empty
from ..rows import Read, RowReader
from ..values.times import Cells


class ShiftReader(RowReader):
    def _values(self, cells: Cells) -> Read:
        rows, faults = self.times.span(cells, None, self.layout.shares_date)
        is_reserved = pl.col("shift").cast(pl.String).str.to_lowercase() == UNSCHEDULED
        reserved = Fault(f"'{UNSCHEDULED}' names the time outside shifts", is_reserved)
        return rows, [*faults, empty("end"), reserved]
