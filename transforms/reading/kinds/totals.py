"""Reading the rows of a log of totals."""

import polars as pl

from ..faults import Fault, empty, unreadable
from ..rows import Read, RowReader
from ..values.numbers import durations, numbers
from ..values.times import Cells
from .states import UNKNOWN_STATE, logged_state


class TotalReader(RowReader):
    def _values(self, cells: Cells) -> Read:
        fields, source = self.layout.fields, self.source
        rows, faults = self.times.moment(cells, source.time_marks == "end")
        rows = rows.with_columns(
            state=logged_state(source, cells),
            reason=self._label("reason", cells),
            duration=pl.lit(None, pl.Int64),
            counted=pl.lit(None, pl.Float64),
        )
        if "duration" in cells:
            heading = self.layout.heading("duration") if "duration" in fields else "the cells"
            lengths = durations(cells["duration"][0], heading, source.duration_unit, self.decimal)
            rows = rows.with_columns(lengths.alias("duration"), lengths.alias("logged duration"))
            cause = "duration is not a length of time"
            faults.append(unreadable("duration", cause, "logged duration"))
        if "stops" in cells:
            rows = rows.with_columns(counted=numbers(cells["stops"][0], self.decimal))
            is_part = pl.col("counted") != pl.col("counted").round()
            faults += [
                unreadable("stops", "stops is not a number", "counted"),
                Fault("stops is not a whole number", is_part, field="stops"),
            ]
        faults += [empty("state"), unreadable("state", UNKNOWN_STATE, mapping="states")]
        stops = pl.col("counted").clip(-1, 2**62).cast(pl.Int64)
        is_none = self._lost_nothing(cells)
        return rows.with_columns(
            duration=pl.when(is_none).then(0).otherwise("duration"),
            stops=pl.when(is_none & ("stops" in cells)).then(0).otherwise(stops),
        ), faults

    def _lost_nothing(self, cells: Cells) -> pl.Expr:
        """A sheet with a row for every shift also has rows for the good ones."""
        duration, counted = pl.col("duration"), pl.col("counted")
        fields = self.layout.fields
        is_blank = pl.lit("duration" in cells and bool({"reason", "stops"} & fields.keys()))
        if "reason" in fields:
            is_blank &= pl.col("reason").is_null()
        own_stops = counted if "stops" in fields else pl.lit(None, pl.Float64)
        has_no_length = (duration == 0) | (duration.is_null() & (is_blank | (own_stops == 0)))
        return (has_no_length & (own_stops.fill_null(0) == 0)).fill_null(False)
