"""A line's logged shifts: when it worked, and what it made."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from ....reliability.forecast.chance import Flags, Floats
from ....reliability.forecast.outcomes import PARTS, Outcomes, Shifts
from ....reliability.lazy import cached_property
from ...instants import HOUR
from ..estimate.model import LineModel, StationModel
from ..shift_logs import ShiftLogs
from .extent import logged_end, uncounted_hours
from .spans import Spans

MOST_UNKNOWN = 0.1
"""A shift in which a machine has no data for more of the time than this is left out."""
# Inspections that cover less of what the running time allows are samples, and no count.
_WHOLE_OUTPUT = 0.5
_LEAST_COVERED = 0.5
_BETWEEN_SHIFTS = ""
# Of so many stops around the clock, no night would hold so small a share by chance.
_TELLING_STOPS, _NIGHT_HOURS, _QUIET_NIGHT = 40, 6, 0.02


def shift_kinds(periods: pl.DataFrame, has_calendar: bool) -> pl.Series:
    """What `Shifts.kind` is for rows that have a day and a shift."""
    return periods["shift"] if has_calendar else periods["day"].dt.weekday().cast(pl.String)


def whole_shifts(periods: pl.DataFrame) -> pl.DataFrame:
    """From a calendar's stretches: day, shift, start, end and working_hours of each shift."""
    worked = (pl.col("end") - pl.col("start")).filter(~pl.col("is_break")).sum()
    return (
        periods.filter("is_scheduled")
        .group_by("day", "shift")
        .agg(
            pl.col("start").min(),
            pl.col("end").max(),
            working_hours=(worked - pl.col("floating_break_us").max()).clip(0) / HOUR,
        )
        .sort("start")
        .with_columns(end=pl.min_horizontal("end", pl.col("start").shift(-1)))
    )


@dataclass(frozen=True)
class LoggedShifts:
    """Every array has one entry for each of `periods`: the shifts, and the time between them."""

    model: LineModel
    logs: ShiftLogs

    @cached_property
    def periods(self) -> pl.DataFrame:
        last = pl.concat([self.logs.times["day"], self.logs.output["day"]]).max()
        shifts = whole_shifts(self.logs.periods.filter(pl.col("day") <= pl.lit(last, pl.Date)))
        between = shifts.with_columns(
            shift=pl.lit(_BETWEEN_SHIFTS),
            start="end",
            end=pl.col("start").shift(-1),
            working_hours=0.0,
        )
        return pl.concat([shifts, between]).filter(pl.col("end") > pl.col("start")).sort("start")

    @cached_property
    def working(self) -> Spans:
        return Spans.of(self.logs.periods.filter(pl.col("is_scheduled") & ~pl.col("is_break")))

    @cached_property
    def marks(self) -> Floats:
        """(period, PARTS + 1): the instants that cut it into parts of equal working time."""
        start, end = (self.periods[edge].to_numpy()[:, None] for edge in ("start", "end"))
        first, last = self.working.hours_before(start), self.working.hours_before(end)
        inner = self.working.instant_after(first + (last - first) * np.arange(1, PARTS) / PARTS)
        return np.hstack([start, np.clip(inner, start, end), end])

    def hours_in(self, spans: Spans) -> Floats:
        return spans.hours_between(self.marks[:, ::PARTS])[:, 0]

    def by_period(self, rows: pl.DataFrame, column: str) -> Floats:
        """Sums, or NaN on days without any. Other calendars' shifts share in their day's."""
        sums = rows.drop_nulls(column).group_by("day", "shift", maintain_order=True)
        own: dict[tuple[date, str], float] = {}
        others: dict[date, float] = {}
        for day, shift, value in sums.agg(pl.sum(column)).iter_rows():
            own[day, shift] = value
            others[day] = others.get(day, 0) + (0 if (day, shift) in self._keys else value)
        totals = (
            own.get(key, 0) + others.get(key[0], np.nan) * share for key, share in self._day_shares
        )
        return np.fromiter(totals, float)

    @cached_property
    def _day_shares(self) -> list[tuple[tuple[date, str], float]]:
        hours = pl.col("working_hours")
        shares = self.periods.select("day", "shift", (hours / hours.sum().over("day")).fill_nan(0))
        return [((day, shift), share) for day, shift, share in shares.iter_rows()]

    @cached_property
    def _keys(self) -> set[tuple[date, str]]:
        return {key for key, _ in self._day_shares}

    @cached_property
    def _rows(self) -> dict[tuple[str, str], pl.DataFrame]:
        return {
            (name, key): rows
            for name in ("stops", "times")
            for (key,), rows in getattr(self.logs, name)
            .partition_by("machine", as_dict=True)
            .items()
        }

    def rows_of(self, frame: str, machine: str) -> pl.DataFrame:
        rows = self._rows.get((frame, machine))
        return getattr(self.logs, frame).clear() if rows is None else rows

    def unknown(self, machine: str) -> Spans:
        """Without a calendar, a machine that logs nothing is taken to be switched off."""
        return self._unknown.get(machine if self.logs.has_calendar else None, self._unknown[None])

    @cached_property
    def _unknown(self) -> dict[str | None, Spans]:
        rows = self.logs.stops.filter(state="no_data")
        found = rows.partition_by("machine", as_dict=True) | {(None,): rows.clear()}
        return {machine: Spans.of(own) for (machine,), own in found.items()}

    @cached_property
    def nights_pass_for_work(self) -> bool:
        """Without a calendar, the line seems to run day and night, yet only stops by day."""
        starts = self.logs.stops.filter(pl.col("state") != "no_data")["start"].to_numpy()
        if self.logs.has_calendar or len(starts) < _TELLING_STOPS:
            return False
        busy = (pl.col("running_minutes") + pl.col("waiting_minutes")).sum() / 60
        usual = self.logs.times.group_by("machine", "day").agg(busy=busy)["busy"].to_numpy()
        by_hour = np.bincount((starts // HOUR % 24).astype(np.int64), minlength=24)
        by_night = np.convolve(np.tile(by_hour, 2), np.ones(_NIGHT_HOURS), "valid").min()
        is_quiet = by_night <= _QUIET_NIGHT * len(starts)
        return bool(is_quiet and np.median(usual) > 24 - _NIGHT_HOURS)

    @cached_property
    def _planned_rows(self) -> pl.DataFrame:
        """Totals have no clock times. Where they are all there is, their shifts stand in."""
        logs = self.logs
        if logs.planned.height or logs.output.height or not logs.has_calendar:
            return logs.planned
        logged = logs.times.filter(pl.col("running_minutes") + pl.col("stopped_minutes") > 0)
        working = logs.periods.filter(~pl.col("is_break"))
        return logged.join(working, on=["day", "shift"], maintain_order="left")

    @cached_property
    def planned(self) -> dict[str, Spans]:
        """Of the machines that ran, and whose logs cover most of the days that the line has."""
        found: dict[str, Spans] = {}
        if self.nights_pass_for_work:
            return found
        for (machine,), rows in self._planned_rows.partition_by("machine", as_dict=True).items():
            if self.rows_of("times", machine)["running_minutes"].sum():
                found[machine] = Spans.of(rows)
        anyone = Spans.of(self._planned_rows.filter(pl.col("machine").is_in([*found])))
        is_logged = self.hours_in(anyone) > 0

        def is_covered(machine: str) -> bool:
            known = self.hours_in(found[machine]).sum()
            unknown = self.hours_in(self.unknown(machine))[is_logged].sum()
            return bool(known > _LEAST_COVERED * (known + unknown))

        return {machine: spans for machine, spans in found.items() if is_covered(machine)}

    @cached_property
    def anyone_planned(self) -> Spans:
        return Spans.of(self._planned_rows.filter(pl.col("machine").is_in([*self.planned])))

    def machines(self, station: str) -> list[str]:
        """Those of a station that are in `planned`."""
        listed = self.model.settings.stations[self.model.settings.position(station)].machines
        return [machine for machine in listed if machine in self.planned]

    @cached_property
    def _last_logged(self) -> StationModel | None:
        rated = (station for station in self.model.stations[::-1] if station.rate)
        return next((station for station in rated if self.machines(station.name)), None)

    @cached_property
    def _by_running_time(self) -> Floats | None:
        """The good units that the last logged station's running time stands for."""
        if (station := self._last_logged) is None or station.speed is None:
            return None
        machines = self.machines(station.name)
        times = self.logs.times.filter(pl.col("machine").is_in(machines))
        hours = self.by_period(times, "running_minutes") / 60 / len(machines)
        later = self.model.stations[self.model.settings.position(station.name) :]
        good = np.prod([each.qualified_rate[0] for each in later])
        return np.asarray(hours * station.speed * station.other_stops.pace * good)

    @property
    def _runs_only_at_work(self) -> bool:
        """False where waits pass for running time, which then says nothing of the output."""
        return len(self.model.stations) == 1 or bool(
            self.logs.times["waiting_minutes"].sum() or (self.logs.stops["state"] == "idle").any()
        )

    @cached_property
    def counting_station(self) -> str | None:
        """None where the line's output is not counted, so that running time stands in."""
        output = self.logs.output
        if not output["good_units"].sum():
            return None
        station: str = output["station"][0]
        if self.logs.units.filter(station=station)["counted"].sum():
            return station
        expected = 0 if self._by_running_time is None else np.nansum(self._by_running_time)
        return station if output["good_units"].sum() >= _WHOLE_OUTPUT * expected else None

    @cached_property
    def reference_station(self) -> str | None:
        """The station whose planned hours are the line's."""
        return self.counting_station or (self._last_logged.name if self._last_logged else None)

    @property
    def knows_hours(self) -> bool:
        """Without a calendar, counts alone or stops alone do not tell when the line worked."""
        return self.logs.has_calendar or bool(self.planned)

    @cached_property
    def _planned_parts(self) -> Floats:
        machines = self.machines(self.reference_station) if self.reference_station else []
        spans = [self.planned[machine] for machine in machines]
        spans = spans or [self.anyone_planned if self.planned else self.working]
        parts = np.array([each.hours_between(self.marks) for each in spans])
        present = np.maximum(parts.any(axis=2).sum(axis=0), 1)
        return np.asarray(parts.sum(axis=0) / present[:, None])

    @cached_property
    def shifts(self) -> Shifts:
        working = self.periods["working_hours"].to_numpy()
        planned = self._planned_parts.sum(axis=1) if self.planned else working
        planned = np.where(working > 0, planned, 0.0)
        good = self._by_running_time if self._runs_only_at_work else None
        if self.counting_station:
            good = self.by_period(self.logs.output, "good_units")
        if good is None:
            good = np.full(len(planned), np.nan)
        if not self.knows_hours:
            planned, good = np.where(good > 0, planned, 0.0), np.nan_to_num(good)
        return Shifts(
            day=self.periods["day"].cast(pl.Int64).to_numpy(),
            kind=shift_kinds(self.periods, self.logs.has_calendar).to_numpy().astype(str),
            working_hours=working,
            planned_hours=planned,
            good_units=np.where(planned > 0, good, 0.0),
        )

    def is_known(self, machines: list[str]) -> Flags:
        """The periods in which all of these machines have data nearly throughout."""
        allowed = MOST_UNKNOWN * np.maximum(self.shifts.working_hours, 1)
        unknown = [self.hours_in(self.unknown(machine)) for machine in machines]
        return np.asarray(np.max([0 * allowed, *unknown], axis=0) <= allowed)

    @cached_property
    def end(self) -> int:
        return logged_end(self)

    @cached_property
    def is_counted(self) -> Flags:
        """The periods that the counts reach nearly throughout, or all if there is none."""
        shifts = self.shifts
        reached = uncounted_hours(self) <= MOST_UNKNOWN * shifts.working_hours
        return np.asarray(reached | ~(reached & (shifts.good_units > 0)).any())

    @cached_property
    def is_day_off(self) -> Flags:
        """Without a calendar, the days that were not worked tell which days will be."""
        worked = self.shifts.planned_hours > 0
        is_within = np.maximum.accumulate(worked) & np.maximum.accumulate(worked[::-1])[::-1]
        return np.asarray(is_within & ~worked & (not self.logs.has_calendar))

    def outcomes(self, since: int = 0) -> Outcomes | None:
        """The shifts from this day on, as they were."""
        if self.periods.is_empty() or self.reference_station is None:
            return None
        shifts = self.shifts
        kept = (shifts.planned_hours > 0) & self.is_known(self.machines(self.reference_station))
        kept &= np.isfinite(shifts.good_units) & self.is_counted & (shifts.day >= since)
        if not kept.any():
            return None
        kept |= self.is_day_off & (shifts.day >= since)
        parts = self._planned_parts[kept]
        shares = parts / np.maximum(parts.sum(axis=1, keepdims=True), 1e-12)
        return Outcomes(shifts[kept], (shifts.good_units[kept, None] * shares)[None])
