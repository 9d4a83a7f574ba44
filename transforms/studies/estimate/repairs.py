"""How a station's logged repairs vary, for wherever the simulator makes it fail at random."""

from collections.abc import Mapping

import polars as pl

from ....reliability.repair_times import Spread, spread_of
from ..shift_logs import ShiftLogs
from .logs import StationLog


def logged_spreads(logs: Mapping[str, StationLog], shift_logs: ShiftLogs) -> dict[str, Spread]:
    """By station."""
    machine = pl.col("machine")
    goes_on = (pl.col("start") == pl.col("end").shift()) & (machine == machine.shift())
    repairs = (
        shift_logs.stops.lazy()
        .filter(state="down")
        .sort("machine", "start")
        .group_by(repair=(~goes_on.fill_null(False)).cum_sum(), maintain_order=True)
        .agg(machine.first(), minutes=(pl.col("end") - pl.col("start")).sum() / 60e6)
        .filter(pl.col("minutes") >= shift_logs.micro_stop_minutes)
        .collect()
    )
    return {
        name: spread_of(repairs.filter(machine.is_in(list(log.machines)))["minutes"].to_numpy())
        for name, log in logs.items()
    }
