"""A line's logged shifts and stops, as the `History` that a replay takes."""

import numpy as np
import polars as pl

from ....reliability.forecast.chance import Flags
from ....reliability.forecast.history import (
    Cause,
    History,
    LastingChange,
    MachineHistory,
    StationHistory,
    Stops,
)
from ....reliability.forecast.outcomes import PARTS, Shifts
from ....schemas.section import name_key
from ..estimate.model import LineModel, StationModel
from .logged import LoggedShifts
from .spans import Spans
from .work import running_hours, station_work

FEWEST_DAYS = 5
"""With fewer whole days than this, the line is simulated from its means."""
# Two machines' stops are one event if this much of their joint length is common to both.
_TOGETHER = 0.8
_NEIGHBOURS = (-2, -1, 1, 2)
# Median absolute deviations: five standard deviations of a normal scatter.
_DEVIATIONS = 7.5
_TIMED_SHARE = 0.98
_INSTANT = 1e-7
_CAUSE = ("state", "reason", "feeder", "is_failure")


def history_of(logged: LoggedShifts, changes: tuple[LastingChange, ...]) -> History | None:
    """None if too few days are logged of all machines together."""
    if logged.periods.is_empty():
        return None
    machines = [machine for machine in logged.planned if _has_timed_stops(logged, machine)]
    kept = _whole_periods(logged, machines)
    shifts = logged.shifts[kept]
    if not machines or len(shifts.worked_days) < FEWEST_DAYS:
        return None
    marks = logged.marks[kept]
    line_time = logged.anyone_planned & Spans.union(marks[:, 0], marks[:, -1])
    stops = pl.concat([_stops(logged, machine, line_time) for machine in machines])
    stops = _with_sharing(_with_feeders(stops, logged.model))
    causes = stops.select(_CAUSE).unique().sort(_CAUSE)
    numbered = causes.with_columns(cause=pl.int_range(pl.len(), dtype=pl.Int64))
    stops = stops.join(numbered, on=_CAUSE, nulls_equal=True).sort("machine", "start")
    stations = {
        station.name: _station(logged, station, machines, stops, kept)
        for station in logged.model.stations
    }
    feeders = {
        feeder.name: _as_stops(own.filter("is_at_feeder"))
        for station in logged.model.stations
        for feeder in station.feeders
        if (own := stops.filter(feeder=feeder.name)).height
    }
    first, last = shifts.worked_days[[0, -1]]
    return History(
        shifts,
        line_time.hours_before(marks),
        tuple(Cause(*row) for row in causes.iter_rows()),
        stations,
        feeders,
        frozenset(feeder.name for feeder in logged.model.feeders if feeder.rate is None),
        tuple(each for each in changes if first < each.day <= last),
    )


def blank_history(model: LineModel, shift_hours: float, count: int) -> History:
    """So many shifts with nothing logged, in which every station stops at random."""
    hours, none = np.full(count, shift_hours), np.zeros(count)
    shifts = Shifts(np.arange(count), np.full(count, ""), hours, hours, none + np.nan)
    marks = shift_hours * (np.arange(count)[:, None] + np.arange(PARTS + 1) / PARTS)
    stations = {each.name: StationHistory((None,), True, none, none) for each in model.stations}
    return History(shifts, marks, (), stations, {})


def _has_timed_stops(logged: LoggedShifts, machine: str) -> bool:
    """Minutes that are logged as totals have no place in planned time."""
    stops = logged.rows_of("stops", machine).filter(pl.col("state").is_in(["down", "setup"]))
    timed = float((stops["end"] - stops["start"]).sum()) / 60e6
    minutes = logged.rows_of("times", machine)["stopped_minutes"]
    return not minutes.has_nulls() and timed >= _TIMED_SHARE * float(minutes.sum())


def _whole_periods(logged: LoggedShifts, machines: list[str]) -> Flags:
    is_worked = logged.hours_in(logged.anyone_planned) > 0
    if not (logged.reference_station and logged.machines(logged.reference_station)):
        is_worked &= logged.shifts.working_hours > 0
    if not logged.logs.has_calendar:
        for station in logged.model.stations:
            if own := logged.machines(station.name):
                is_worked &= sum(logged.hours_in(logged.planned[each]) for each in own) > 0
    return np.asarray(is_worked & logged.is_known(machines) & logged.is_counted | logged.is_day_off)


def _stops(logged: LoggedShifts, machine: str, line_time: Spans) -> pl.DataFrame:
    """Its stops in planned hours. Where it is not planned and others are, it stands too."""
    rows = logged.rows_of("stops", machine).filter(pl.col("state") != "no_data").sort("start")
    if _idles_are_waits(logged):
        rows = rows.filter(pl.col("state") != "idle")
    planned, unknown = logged.planned[machine], logged.unknown(machine)
    present = Spans.union(
        np.append(planned.start, unknown.start), np.append(planned.end, unknown.end)
    )
    away = pl.DataFrame(
        {"start": np.append(0, present.end), "end": np.append(present.start, line_time.end[-1])}
    ).with_columns(state=pl.lit("planned_stop"))
    rows = pl.concat([rows, away], how="diagonal_relaxed")
    start, end = (line_time.hours_before(rows[edge].to_numpy()) for edge in ("start", "end"))
    keys = ("state", "reason", "starved_by")
    goes_on = pl.all_horizontal(
        pl.col("start") < pl.col("end").shift() + _INSTANT,
        *(pl.col(key).eq_missing(pl.col(key).shift()) for key in keys),
    )
    is_first, hours = ~goes_on.fill_null(False), pl.col("end") - pl.col("start")
    is_long = hours * 60 >= logged.logs.micro_stop_minutes - _INSTANT
    return (
        rows.select(*keys, start=pl.Series(start), end=pl.Series(end))
        .filter(hours > _INSTANT)
        .sort("start")
        .select(
            pl.col(*keys, "start").filter(is_first),
            pl.col("end").filter(is_first.shift(-1, fill_value=True)),
        )
        .with_columns(machine=pl.lit(machine), is_failure=(pl.col("state") == "down") & is_long)
    )


def _idles_are_waits(logged: LoggedShifts) -> bool:
    return len(logged.model.stations) > 1 and not logged.logs.times["waiting_minutes"].sum()


def _with_feeders(stops: pl.DataFrame, model: LineModel) -> pl.DataFrame:
    """A slow feeder starves its station in every cycle, and the simulator does that itself.

    So of its starvations only the long ones are stops, and they stop the feeder.
    """
    names = {name_key(feeder.name): feeder.name for feeder in model.feeders}
    feeder = pl.col("starved_by").replace_strict(names, default=None, return_dtype=pl.String)
    stops = stops.with_columns(
        feeder=feeder,
        reason=pl.coalesce("reason", pl.when(feeder.is_null()).then("starved_by")),
        is_at_feeder=pl.lit(False),
    )
    for station in model.stations:
        for each in station.feeders:
            if each.rate and station.rate and each.rate < station.rate * station.machine_count:
                turn = station.machine_count / each.rate
                stops = _at_slow_feeder(stops, each.name, turn, 1 / station.rate)
    return stops


def _at_slow_feeder(stops: pl.DataFrame, name: str, turn: float, cycle: float) -> pl.DataFrame:
    """A machine gets a component in every `turn` hours, and waits for what its `cycle` leaves.

    Most starvations are such waits, so their scatter shows how long one can be without a stop.
    """
    is_own, hours = pl.col("feeder").eq_missing(name), pl.col("end") - pl.col("start")
    own, wait = hours.filter(is_own), turn - cycle
    longest = own.median() + _DEVIATIONS * (own - own.median()).abs().median()
    return stops.filter(
        ~is_own | (hours > longest.clip(wait + cycle / 4, 1.25 * turn))
    ).with_columns(end=pl.col("end") - wait * is_own, is_at_feeder=pl.col("is_at_feeder") | is_own)


def _with_sharing(stops: pl.DataFrame) -> pl.DataFrame:
    start, end = pl.col("start"), pl.col("end")

    def is_with(step: int) -> pl.Expr:
        common = pl.min_horizontal(end, end.shift(step)) - pl.max_horizontal(
            start, start.shift(step)
        )
        joint = end - start + end.shift(step) - start.shift(step) - common
        return (common >= _TOGETHER * joint) & (pl.col("state") == pl.col("state").shift(step))

    is_shared = pl.any_horizontal(is_with(step).fill_null(False) for step in _NEIGHBOURS)
    return stops.sort("state", "start", "machine").with_columns(is_shared=is_shared)


def _as_stops(rows: pl.DataFrame) -> Stops:
    rows = rows.sort("start", maintain_order=True)
    start, end, cause, shared = (rows[c].to_numpy() for c in ("start", "end", "cause", "is_shared"))
    return Stops(start, end - start, cause, shared)


def _station(
    logged: LoggedShifts,
    station: StationModel,
    replayed: list[str],
    stops: pl.DataFrame,
    kept: Flags,
) -> StationHistory:
    own = [machine for machine in logged.machines(station.name) if machine in replayed]
    work = station_work(logged, station, own, kept) if own else {}
    machines = [
        MachineHistory(
            machine,
            _as_stops(stops.filter(~pl.col("is_at_feeder"), machine=machine)),
            running_hours(logged, [machine])[kept],
            work[machine],
        )
        for machine in own
    ]
    times, units = (f.filter(station=station.name) for f in (logged.logs.times, logged.logs.units))
    line_logs_waits = bool(logged.logs.times["waiting_minutes"].sum())
    logs_idles = logged.logs.stops.filter(pl.col("machine").is_in(own), state="idle").height > 0
    logs_waits = bool(times["waiting_minutes"].sum()) or (logs_idles and not line_logs_waits)
    # A scrap log without counts gives no share of defects.
    units = units.drop_nulls("passed")
    passed, failed = (np.nan_to_num(logged.by_period(units, c)[kept]) for c in ("passed", "failed"))
    return StationHistory(
        (*machines, *[None] * (station.machine_count - len(machines))),
        logs_waits or len(logged.model.stations) == 1,
        passed,
        failed,
    )
