"""What each machine made in each shift, and the speed at which each product really runs."""

import numpy as np
import polars as pl
from scipy.sparse import coo_array
from scipy.sparse.linalg import lsqr

from ....reliability.forecast.chance import Flags, Floats
from ....reliability.forecast.history import Work
from ..estimate.model import StationModel
from .logged import LoggedShifts

# A product's own speed counts half once it has run for this share of a shift.
_SETTLING_SHARE = 0.25
# Inspections stand in for counts only if they are at least this share of the line's output.
_ALL_INSPECTED = 0.95


def station_work(
    logged: LoggedShifts, station: StationModel, machines: list[str], kept: Flags
) -> dict[str, Work]:
    """By machine: its own where each has counts, and else that of them all together."""
    logs = logged.logs
    own = logs.machine_units.filter(pl.col("machine").is_in(machines))
    if len(machines) > 1 and own["machine"].n_unique() == len(machines):
        return {
            machine: _work(logged, station, [machine], own.filter(machine=machine), kept)
            for machine in machines
        }
    units = logs.units.filter(station=station.name)
    output = logs.output["good_units"].sum() if logged.counting_station else np.inf
    is_whole = units["counted"].sum() or units["units_made"].sum() >= _ALL_INSPECTED * float(output)
    if not is_whole or len(machines) < station.machine_count:
        units = units.clear()
    return dict.fromkeys(machines, _work(logged, station, machines, units, kept))


def running_hours(logged: LoggedShifts, machines: list[str]) -> Floats:
    times = pl.concat([logged.rows_of("times", machine) for machine in machines])
    return np.nan_to_num(logged.by_period(times, "running_minutes") / 60)


def _work(
    logged: LoggedShifts,
    station: StationModel,
    machines: list[str],
    units: pl.DataFrame,
    kept: Flags,
) -> Work:
    assert station.rate is not None
    running = running_hours(logged, machines)[kept]
    declared = np.full(len(running), station.rate * station.other_stops.pace)
    made = pl.col("units_made")
    units = units.filter(made.is_not_null()).with_columns(
        ideal_hours=pl.coalesce(pl.col("ideal_minutes") / 60, made / station.rate)
    )
    if not units["units_made"].sum():
        return Work(np.full(len(running), np.nan), running, declared, declared)
    cycles, ideal = (logged.by_period(units, c)[kept] for c in ("units_made", "ideal_hours"))
    rated = np.divide(cycles, ideal, out=declared.copy(), where=ideal > 0)
    units = units.filter(made > 0)
    if units["product"].n_unique() == 1:
        return Work(cycles, running, rated, rated)
    units = with_real_hours(logged, units, running, kept)
    real = logged.by_period(units, "real_hours")[kept]
    mean = float(units["units_made"].sum()) / float(units["real_hours"].sum())
    usual = np.divide(cycles, real, out=np.full(len(real), mean), where=real > 0)
    rates = units.group_by("product").agg(made.sum() / pl.col("real_hours").sum())
    return Work(cycles, running, rated, usual, dict(rates.iter_rows()))


def with_real_hours(
    logged: LoggedShifts, units: pl.DataFrame, running: Floats, kept: Flags
) -> pl.DataFrame:
    """Each product's ideal time, stretched by the factor that best gives the shifts' running time.

    It is a ridge regression, so a product that seldom ran is as slow as the others.
    """
    periods = logged.periods.filter(kept).select("day", "shift").with_row_index("period")
    units = units.with_columns(column=pl.col("product").rank("dense") - 1)
    cells = units.join(periods, on=["day", "shift"], maintain_order="left")
    hours, rows, columns = (cells[c].to_numpy() for c in ("ideal_hours", "period", "column"))
    ideal = coo_array((hours, (rows, columns)), (len(running), units["product"].n_unique())).tocsr()
    totals = ideal.sum(axis=1)
    took = np.where(totals > 0, running, 0)
    if not took.any():
        return units.with_columns(real_hours="ideal_hours")
    usual = took.sum() / totals.sum()
    damping = _SETTLING_SHARE * float(np.median(totals[totals > 0]))
    factors = np.maximum(usual + lsqr(ideal, took - usual * totals, damping)[0], usual / 10)
    return units.with_columns(real_hours=units["ideal_hours"] * factors[units["column"].to_numpy()])
