"""A simulated line's logs as a plant would export them, laid onto its working hours."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..reliability.simulation import LOGGED_STATES, Line, LineLog, simulate_logs
from ..schemas.plant import Plant
from .kpis.calendar import Calendars

Reasons = Mapping[str, Mapping[str, Mapping[str, float]]]
"""Station, then state, then each reason's share, from the shortest stops to the longest."""
Defects = Mapping[str, Mapping[str, float]]
"""Station, then each defect's share."""
Integers = NDArray[np.int64]
CHANGEOVER = "Changeover"


@dataclass(frozen=True)
class Products:
    """What a line makes in turn. A run ends with the working period in which its hours are up.

    The whole line stands for a changeover, and the units in it go on as the next product.
    """

    run_hours: Mapping[str, float]
    # Product, then station. A station that is left out runs at its own rate.
    rates_per_hour: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    changeover_minutes: int = 0

    def of_periods(self, seconds: Integers) -> pl.Series:
        ends = np.cumsum(list(self.run_hours.values())) * 3600
        into_turn = (np.cumsum(seconds) - seconds) % ends[-1]
        return _names(list(self.run_hours), np.searchsorted(ends, into_turn, side="right"))


@dataclass(frozen=True)
class SimulatedLogs:
    """The three kinds of log, in order of time. Stations that make no defects inspect nothing."""

    states: pl.DataFrame
    inspections: pl.DataFrame
    counts: pl.DataFrame


def working_periods(
    plant: Plant, first: date, last: date, machine: str | None = None
) -> pl.DataFrame:
    """The `day`, `shift`, `start` and `end` (in UTC) of each stretch of work between breaks."""
    calendars = Calendars(plant)
    calendar_id = calendars.of(machine) if machine else 0
    instants = pl.col("start", "end").cast(pl.Datetime("us", "UTC"))
    return (
        calendars.periods(first, last)
        .filter("is_scheduled", ~pl.col("is_break"), calendar_id=calendar_id)
        .select("day", "shift", instants)
    )


def simulated_logs(
    line: Line,
    working: pl.DataFrame,
    seed: int = 0,
    reasons: Reasons | None = None,
    report_minutes: int = 60,
    products: Products | None = None,
    defects: Defects | None = None,
    common_stops: pl.DataFrame | None = None,
) -> SimulatedLogs:
    """Simulate a line during the periods from `start` to `end`; between them it stands still.

    Times are in whole seconds, in the zone of `working`. Counters are reported every
    `report_minutes` and at the end of each period. Repairs are exponential, unless a machine or
    feeder of the line has a `repair_cv`. All machines are down during each of the `common_stops`
    (`start`, `end`, `reason`), which must lie inside a period.
    """
    starts, ends = (working[edge].dt.epoch("s").to_numpy() for edge in ("start", "end"))
    if not len(starts) or np.any(ends <= starts) or np.any(starts[1:] < ends[:-1]):
        raise ValueError("give at least one working period, in order of time and without overlap")
    rate_changes, standstills = {}, []
    stretches = working.select("start", "end")
    if products:
        working = _with_products(working, products, ends - starts)
        stretches = working.select(start="ready", end="end")
        changeovers = working.filter(pl.col("ready") > pl.col("start")).select("start", end="ready")
        standstills.append(
            changeovers.with_columns(state=pl.lit("setup"), reason=pl.lit(CHANGEOVER))
        )
    if common_stops is not None:
        stretches = _without(stretches, common_stops)
        standstills.append(common_stops.select("start", "end", "reason", state=pl.lit("down")))
    starts, ends = (stretches[edge].dt.epoch("s").to_numpy() for edge in ("start", "end"))
    if products:
        hours = (np.cumsum(ends - starts) - (ends - starts)) / 3600
        runs = stretches.with_columns(hours=hours).join(
            working.filter("opens_run").select("product", start="ready"), on="start"
        )
        runs = runs.select("hours", "product")
        rate_changes = {at: products.rates_per_hour.get(name, {}) for at, name in runs.rows()}
    clock = _WorkClock(np.cumsum(ends - starts), ends, working["start"].dtype)
    period, step = _expand(-((starts - ends) // (60 * report_minutes)))
    report_at = np.minimum(starts[period] + (step + 1) * 60 * report_minutes, ends[period])
    worked = clock.worked[period] - (ends[period] - report_at)
    log = simulate_logs(line, clock.worked[-1] / 3600, worked / 3600, seed, rate_changes)
    # A report stamped with the very end of its period would belong to the next one.
    times = clock.wall_time(period, worked - 1)
    states = _states(line, log, clock, reasons or {}, seed)
    inspections, counts = _inspections(line, log, times), _counts(line, log, times)
    if defects:
        inspections = _by_defect(inspections, defects, seed)
    machines = pl.DataFrame({"machine": [each.name for each in line.machines]})
    stopped = (
        each.join(machines, how="cross", maintain_order="left_right") for each in standstills
    )
    states = pl.concat([states, *stopped], how="diagonal").sort("start", maintain_order=True)
    if products:
        states = labelled(states, "start", working, "product")
        inspections = labelled(inspections, "time", working, "product")
        counts = labelled(counts, "time", working, "product")
    return SimulatedLogs(states, inspections, counts)


def labelled(rows: pl.DataFrame, time: str, working: pl.DataFrame, *labels: str) -> pl.DataFrame:
    """The rows in order of time, with these columns of the working period in which they lie."""
    periods = working.select(pl.col("start").alias(time), *labels)
    return rows.sort(time, maintain_order=True).join_asof(periods, on=time)


def _with_products(working: pl.DataFrame, products: Products, seconds: Integers) -> pl.DataFrame:
    """Adds `product`, `opens_run`, and `ready`: when the period's changeover, if any, is over."""
    product = products.of_periods(seconds)
    changes = (product != product.shift()).fill_null(False)
    if np.any(seconds[changes.to_numpy()] <= 60 * products.changeover_minutes):
        raise ValueError("a changeover must be shorter than the working period that it opens")
    return working.with_columns(
        product=product,
        opens_run=product.ne_missing(product.shift()),
        ready=pl.col("start") + pl.duration(minutes=pl.lit(changes) * products.changeover_minutes),
    )


def _without(stretches: pl.DataFrame, stops: pl.DataFrame) -> pl.DataFrame:
    start = pl.concat([stretches["start"], stops["end"]]).sort()
    end = pl.concat([stretches["end"], stops["start"]]).sort()
    if (end <= start).any() or (start.shift(-1) < end).any():
        raise ValueError("a common stop must lie inside a working period, after its changeover")
    return pl.DataFrame([start.alias("start"), end.alias("end")])


def _by_defect(inspections: pl.DataFrame, defects: Defects, seed: int) -> pl.DataFrame:
    """For each report, a row of the units that passed and one for each defect found."""
    random = np.random.default_rng([seed, 1])
    row, unit = _expand(inspections["failed"].to_numpy())
    failed = inspections[row].with_columns(
        passed=0, failed=1, reworked=pl.Series(unit) < pl.col("reworked")
    )
    names: list[str] = []
    defect = np.full(len(row), -1)
    for station, shares in defects.items():
        units = np.flatnonzero((failed["station"] == station).to_numpy())
        weights = np.array(list(shares.values()))
        defect[units] = len(names) + random.choice(
            len(shares), len(units), p=weights / weights.sum()
        )
        names += shares
    failed = (
        failed.with_columns(reason=_names(names, defect))
        .group_by("station", "time", "pass", "reason", maintain_order=True)
        .sum()
    )
    passed = inspections.filter(pl.col("passed") > 0).with_columns(failed=0, reworked=0)
    return pl.concat([passed, failed], how="diagonal_relaxed").sort("time", maintain_order=True)


@dataclass(frozen=True)
class _WorkClock:
    """Seconds worked up to each period's end, and that end in seconds since 1970."""

    worked: Integers
    ends: Integers
    dtype: pl.DataType

    def wall_time(self, period: Integers, worked: Integers) -> pl.Series:
        seconds = worked + (self.ends - self.worked)[period]
        return pl.Series(seconds * 1_000_000).cast(pl.Datetime("us", "UTC")).cast(self.dtype)


def _expand(repeats: Integers) -> tuple[Integers, Integers]:
    """Each index as often as it repeats, and which of its repeats each one is."""
    index = np.repeat(np.arange(len(repeats)), repeats)
    return index, np.arange(len(index)) - (np.cumsum(repeats) - repeats)[index]


def _names(names: list[str], index: NDArray[np.integer]) -> pl.Series:
    """The names at these indexes; -1 gives null."""
    return pl.Series([*names, None], dtype=pl.String).gather(index)


def _states(
    line: Line, log: LineLog, clock: _WorkClock, reasons: Reasons, seed: int
) -> pl.DataFrame:
    start, end = (
        np.rint(each * 3600).astype(np.int64) for each in (log.start_hours, log.end_hours)
    )
    first = np.searchsorted(clock.worked, start, side="right")
    last = np.searchsorted(clock.worked, end, side="left")
    row, step = _expand(np.where(end > start, last - first + 1, 0))
    period = first[row] + step
    start = np.maximum(start[row], np.append(0, clock.worked)[period])
    order = np.argsort(start, kind="stable")
    row, period, start = row[order], period[order], start[order]
    reason_names, reason = _reasons(line, log, reasons, seed)
    return pl.DataFrame(
        {
            "machine": _names([each.name for each in line.machines], log.machine[row]),
            "start": clock.wall_time(period, start),
            "end": clock.wall_time(period, np.minimum(end[row], clock.worked[period])),
            "state": _names(list(LOGGED_STATES), log.state[row]),
            "reason": _names(reason_names, reason[row]),
            "starved_by": _names([each.name for each in line.feeders], log.starved_by[row]),
        }
    )


def _reasons(line: Line, log: LineLog, reasons: Reasons, seed: int) -> tuple[list[str], Integers]:
    """All reasons, and the index of each stretch's. Longer stops tend to get later reasons."""
    random = np.random.default_rng(seed)
    names: list[str] = []
    reason = np.full(len(log.state), -1)
    machines = np.cumsum([0, *(len(station.machines) for station in line.stations)])
    edges = np.searchsorted(log.machine, machines)
    for station, begin, end in zip(line.stations, edges[:-1], edges[1:], strict=True):
        for state, shares in reasons.get(station.name, {}).items():
            rows = begin + np.flatnonzero(log.state[begin:end] == LOGGED_STATES.index(state))
            blurred = (log.end_hours[rows] - log.start_hours[rows]) * random.lognormal(
                size=len(rows)
            )
            bounds = np.cumsum(list(shares.values())) / sum(shares.values())
            ranks = (np.arange(len(rows)) + 0.5) / max(len(rows), 1)
            reason[rows[np.argsort(blurred)]] = len(names) + np.searchsorted(bounds, ranks)
            names += shares
    return names, reason


def _inspections(line: Line, log: LineLog, times: pl.Series) -> pl.DataFrame:
    inspects = np.array(
        [
            each.qualified_rate < 1 or each.rework_qualified_rate not in (None, 1)
            for each in line.stations
        ]
    )
    rows = np.nonzero((log.passed + log.failed) * inspects[:, None])
    report, station, which_pass = rows
    return pl.DataFrame(
        {
            "station": _names([each.name for each in line.stations], station),
            "time": times.gather(report),
            "passed": log.passed[rows],
            "failed": log.failed[rows],
            "reworked": log.reworked[rows],
            "pass": _names(["first", "rework"], which_pass),
        }
    )


def _counts(line: Line, log: LineLog, times: pl.Series) -> pl.DataFrame:
    report, machine = np.indices(log.made.shape).reshape(2, -1)
    return pl.DataFrame(
        {
            "machine": _names([each.name for each in line.machines], machine),
            "time": times.gather(report),
            "count": log.made.ravel(),
        }
    )
