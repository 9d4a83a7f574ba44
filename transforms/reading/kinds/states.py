"""Reading the rows of a log of states."""

from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from ....schemas.kinds import EARLIEST, GROUP_MARK
from ....schemas.sources import ANY_OTHER, Source, code_key
from ..faults import empty, unreadable
from ..row_order import end_superseded
from ..rows import Read, RowReader
from ..values.numbers import durations, shares
from ..values.texts import decoded, grouped
from ..values.times import Cells

UNKNOWN_STATE = "unknown state"


class StateReader(RowReader):
    settled = staticmethod(end_superseded)

    def without(self, rows: pl.DataFrame, bad: pl.DataFrame) -> pl.DataFrame:
        # The state before a change ends there, even if what follows is not understood.
        is_change = (pl.col("cause") == UNKNOWN_STATE) & pl.col("end").is_null()
        is_change &= pl.col("start") >= EARLIEST
        is_known = pl.col("state").is_not_null()
        rows = rows.with_columns(
            pl.when(is_known).then(pl.col("reason", "starved_by")),
            pl.when(is_known).then("speed_share").otherwise(1.0),
            pl.col("state").fill_null("no_data"),
        )
        return super().without(rows, bad.filter(~is_change))

    def _values(self, cells: Cells) -> Read:
        fields, source = self.layout.fields, self.source
        duration, faults = None, []
        if "duration" in cells:
            heading = self.layout.heading("duration") if "duration" in fields else "constants"
            duration = durations(cells["duration"][0], heading, source.duration_unit, self.decimal)
            faults.append(unreadable("duration", "duration is not a length of time"))
        rows, time_faults = self.times.span(cells, duration, self.layout.shares_date)
        state = logged_state(source, cells)
        values: dict[str, pl.Series | pl.Expr] = {"state": state, "speed_share": pl.lit(1.0)}
        if duration is not None:
            values["duration"] = duration
        if "speed_share" in cells:
            heading = self.layout.heading("speed_share") if "speed_share" in fields else ""
            share = shares(cells["speed_share"][0], heading, self.decimal)
            values |= {"logged share": share, "speed_share": share.fill_null(1.0)}
            faults.append(unreadable("speed_share", "speed_share is not a number", "logged share"))
        advice = 'If an empty cell has a meaning, give it in the source: states = { "" = "down" }'
        faults += [
            replace(empty("state"), advice=advice),
            unreadable("state", UNKNOWN_STATE, mapping="states"),
        ]
        return rows.with_columns(**values), time_faults + faults


def logged_state(source: Source, cells: Cells) -> pl.Expr:
    """The state that each row's code and reason stand for."""
    dtype = source.log.columns["state"]
    state = pl.lit(decoded(cells["state"][0], source.state_codes, dtype))
    if source.reasons and "reason" in cells:
        reasons = {code_key(reason): meant for reason, meant in source.reasons.items()}
        by_reason = _state_by_reason(cells["reason"], reasons, dtype)
        # A controller keeps showing the last reason after the machine has restarted.
        is_stop = ~state.is_in(["running", "no_data"]).fill_null(False)
        state = pl.when(is_stop & by_reason.is_not_null()).then(by_reason).otherwise(state)
    return state


def _state_by_reason(
    parts: list[pl.Series], reasons: Mapping[str, str], dtype: pl.DataType
) -> pl.Expr:
    """Of a reason in several columns, the whole decides first, then its detail, then its group."""
    if len(parts) == 1:
        return pl.lit(decoded(parts[0], reasons, dtype))
    whole = grouped(parts).cast(pl.String).str.replace(GROUP_MARK, " / ").str.strip_suffix(" / ")
    named = {reason: state for reason, state in reasons.items() if reason != ANY_OTHER}
    meanings = [decoded(each, named, dtype) for each in (whole, *reversed(parts))]
    return pl.coalesce(map(pl.lit, [*meanings, decoded(whole, reasons, dtype)]))
