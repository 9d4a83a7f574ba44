"""Reading the rows of a table of rates."""

import polars as pl

from ....schemas.kinds import EARLIEST, INSTANT
from ...instants import DAY
from ..faults import Fault, unreadable
from ..rows import Read, RowReader
from ..values.numbers import numbers
from ..values.times import Cells

# Planning systems round one of the two.
_ROUNDING = 0.02


class RateReader(RowReader):
    def _values(self, cells: Cells) -> Read:
        cycle, faults = self._cycle_seconds(cells)
        rows = cells["station"][0].to_frame("name").with_columns(cycle_seconds=cycle)
        seconds = pl.col("cycle_seconds")
        if "rate_per_hour" in cells:
            rate = pl.col("rate_per_hour")
            rows = rows.with_columns(rate_per_hour=numbers(cells["rate_per_hour"][0], self.decimal))
            rows = rows.with_columns(seconds.fill_null(3600 / rate))
            faults += [
                unreadable("rate_per_hour", "rate_per_hour is not a number"),
                Fault("rate_per_hour is not above zero", rate <= 0),
                Fault(
                    "cycle_seconds and rate_per_hour disagree",
                    (seconds * rate / 3600 - 1).abs() > _ROUNDING,
                    advice='Switch one of them off in the source\'s columns, as cycle_seconds = ""',
                ),
            ]
        faults.append(Fault("the row has no rate", seconds.is_null()))
        first_day = pl.lit(None, INSTANT)
        if "from" in cells:
            stamps = self.times.stamps.read(cells["from"])
            day = stamps.select(pl.when("has_date").then(pl.col("wall") // DAY * DAY)).to_series()
            rows, first_day = rows.with_columns(day=day.cast(INSTANT)), pl.col("day")
            faults.append(unreadable("from", "from is not a date", "day"))
        return rows.with_columns(pl.max_horizontal(first_day, EARLIEST).alias("from")), faults
