"""How a station's logged repairs vary, for wherever the simulator makes it fail at random."""

import polars as pl

from ....reliability.repair_times import Spread, spread_of
from ..shift_logs import ShiftLogs
from .logs import StationLog


def logged_spread(log: StationLog, shift_logs: ShiftLogs) -> Spread:
    is_own = pl.col("machine").is_in(list(log.machines))
    rows = shift_logs.stops.filter(is_own, state="down").sort("machine", "start")
    goes_on = (pl.col("start") == pl.col("end").shift()) & (
        pl.col("machine") == pl.col("machine").shift()
    )
    minutes = (
        rows.group_by(repair=(~goes_on.fill_null(False)).cum_sum(), maintain_order=True)
        .agg(minutes=(pl.col("end") - pl.col("start")).sum() / 60e6)["minutes"]
        .to_numpy()
    )
    return spread_of(minutes[minutes >= shift_logs.micro_stop_minutes])
