"""Simulated serial lines that are as rough as real ones, by a recursion that shares no code with
the product: when a unit leaves a station follows from when the units before it did.

Times are minutes of working time. A week is five days of two shifts, each with a break.
"""

from dataclasses import dataclass, replace
from datetime import datetime
from math import gamma, log1p, sqrt

import numba
import numpy as np
import polars as pl

SHIFT, MONDAY = 450, datetime(2026, 1, 5)
DAY = 2 * SHIFT
# Minutes after midnight: work from 6:00 and from 14:00, with half an hour's break after four hours.
WORK = np.array([[360, 600], [630, 840], [840, 1080], [1110, 1320]])
CALENDAR = "".join(
    f'[[shifts]]\nname = "{name}"\nstart = "{hour:02}:00"\nend = "{hour + 8}:00"\n'
    f'days = ["mon", "tue", "wed", "thu", "fri"]\nbreaks = [["{hour + 4}:00", "{hour + 4}:30"]]\n'
    for name, hour in (("early", 6), ("late", 14))
)
LABELS = [("running", ""), ("blocked", ""), ("starved", "")]
LABELS += [("down", "breakdown"), ("down", "jam"), ("down", "power"), ("setup", "changeover")]
BREAKDOWN, JAM, POWER, CHANGEOVER = range(3, 7)


@dataclass(frozen=True)
class Rough:
    """The arrays are by station. `burst` is the Weibull shape of the times between failures."""

    rate: np.ndarray
    mtbf: np.ndarray
    mttr: np.ndarray
    buffer: np.ndarray
    good: np.ndarray
    speed: np.ndarray
    cycle_cv: float = 0.0
    repair_cv: float = 1.0
    burst: float = 1.0
    bad_days: float = 0.0
    has_common_stops: bool = False
    # The station, and the factor on its failures in the first half of the logs.
    earlier: tuple[int, float] = (0, 1.0)

    @classmethod
    def drawn(cls, seed, stations=None):
        rng = np.random.default_rng([seed, 1])
        count = stations or rng.integers(2, 9)
        pace = rng.choice([12, 30, 60, 120])
        return cls(
            rate=(pace * rng.uniform(1, 1.15, count)).round(1),
            mtbf=rng.uniform(60, 300, count),
            mttr=rng.uniform(4, 14, count),
            buffer=rng.integers(0, rng.choice([3, 10, 40]), count),
            good=rng.choice([1, 0.99, 0.96], count),
            speed=rng.choice([1, 0.97, 0.88], count),
            cycle_cv=rng.choice([0, 0.15, 0.35]),
            repair_cv=rng.choice([0.5, 1.5, 3]),
            burst=rng.choice([1, 0.6]),
            bad_days=rng.choice([0, 0.5]),
            has_common_stops=bool(rng.integers(2)),
            earlier=(rng.integers(count), rng.choice([1, 1, 1, 0.3, 3])),
        )

    def improved(self, station, change):
        field, new = {
            "halve_repair_time": ("mttr", self.mttr / 2),
            "halve_defects": ("good", (1 + self.good) / 2),
            "add_speed": ("rate", self.rate * 1.1),
            "add_buffer_place": ("buffer", self.buffer + 1),
        }[change]
        values = getattr(self, field).copy()
        values[station] = new[station]
        return replace(self, **{field: values})

    def stops(self, days, seed, is_log):
        """By station: start, end and label, in order of start. They may overlap."""
        rng = np.random.default_rng([seed, 2])
        mood = np.convolve(rng.normal(size=days + 2), [0.8, 0.5, 0.33], "valid")
        pace = np.exp(self.bad_days * mood - self.bad_days**2 / 2)
        common = [np.zeros((0, 3))]
        for gap, length, label in ((1500, 25, POWER), (600, 20, CHANGEOVER)):
            start = np.cumsum(rng.gamma(3, gap / 3, 2 * days * DAY // gap + 20))
            end = start + rng.gamma(2, length / 2, len(start))
            common += [np.column_stack([start, end, 0 * start + label])] * self.has_common_stops
        found = []
        for station, (mtbf, mttr) in enumerate(zip(self.mtbf, self.mttr, strict=True)):
            rng, own = np.random.default_rng([seed, 3, station]), pace.copy()
            if is_log and station == self.earlier[0]:
                own[: days // 2] *= self.earlier[1]
            count = int(2 * own.sum() * DAY / mtbf) + 50
            wear = rng.weibull(self.burst, count) * mtbf / gamma(1 + 1 / self.burst)
            is_jam, spread = rng.random(count) < 0.5, log1p(self.repair_cv**2)
            length = rng.lognormal(-spread / 2, sqrt(spread), count) * mttr
            length *= np.where(is_jam, 0.2, 1.8)
            start = _failing(wear, length, own)
            rows = np.column_stack([start, start + length, np.where(is_jam, JAM, BREAKDOWN)])
            rows = np.vstack([rows, *common])
            found.append(rows[np.argsort(rows[:, 0])])
        return found

    def run(self, days, seed, is_log=False):
        """Each shift's good units; the stops; and station, start, finish, leave and is_good."""
        stops = self.stops(days, seed, is_log)
        table = np.full((len(stops), max(map(len, stops)) + 1, 3), np.inf)
        for station, rows in enumerate(stops):
            table[station, : len(rows)] = rows
        cycle, spread = 60 / (self.rate * self.speed), sqrt(log1p(self.cycle_cv**2))
        units = np.zeros((is_log * int(days * DAY / cycle.min() + 99) * len(cycle), 5))
        made, used = _flow(table, cycle, spread, self.good, self.buffer, days, seed, units)
        return made, stops, units[:used]


@numba.njit
def _failing(wear, length, pace):
    start, now = np.full(len(wear), np.inf), 0.0
    for number in range(len(wear)):
        left, day = wear[number], int(now // DAY)
        while day < len(pace) and left >= ((day + 1) * DAY - now) * pace[day]:
            left -= ((day + 1) * DAY - now) * pace[day]
            now, day = (day + 1.0) * DAY, day + 1
        if day >= len(pace):
            break
        start[number] = now + left / pace[day]
        now = start[number] + length[number]
    return start


@numba.njit
def _flow(stops, cycle, spread, good, buffer, days, seed, units):
    np.random.seed(seed)
    count, made, used = len(cycle), np.zeros(2 * days), 0
    left, seen = np.zeros((count, 64)), np.zeros(count, np.int64)
    met = np.zeros(count, np.int64)
    while left[0, (seen[0] - 1) % 64] < days * DAY:
        now = 0.0
        for at in range(count):
            now = start = max(now, left[at, (seen[at] - 1) % 64])
            work = cycle[at]
            if spread:
                work *= np.random.lognormal(-(spread**2) / 2, spread)
            while stops[at, met[at], 0] < now + work:
                if stops[at, met[at], 1] > now:
                    work -= max(stops[at, met[at], 0] - now, 0)
                    now = stops[at, met[at], 1]
                met[at] += 1
            now = finish = now + work
            is_good = np.random.random() < good[at]
            if is_good and at + 1 < count:
                now = max(now, left[at + 1, (seen[at + 1] - 1 - buffer[at]) % 64])
            left[at, seen[at] % 64] = now
            seen[at] += 1
            if used < len(units):
                units[used] = float(at), start, finish, now, 1.0 * is_good
                used += 1
            if not is_good:
                break
            if at + 1 == count and now < days * DAY:
                made[int(now // SHIFT)] += 1
    return made, used


def _clock(minutes, is_end=False):
    day, within = np.divmod(minutes - 1e-6 * is_end, DAY)
    begins = np.cumsum([0, *np.diff(WORK).ravel()])
    part = np.searchsorted(begins, within, "right") - 1
    wall = (day // 5 * 7 + day % 5) * 1440 + WORK[part, 0] + within - begins[part]
    return np.datetime64(MONDAY, "ms") + (np.rint(wall * 60) * 1000).astype("timedelta64[ms]")


def _states(stops, units, days, logs_waits):
    cuts = (np.arange(days)[:, None] * DAY + np.cumsum(np.diff(WORK))).ravel()
    edges = np.unique(np.concatenate([[0], cuts, stops[:, :2].ravel(), units[:, 1:4].ravel()]))
    edges = edges[edges <= days * DAY]
    middle = (edges[:-1] + edges[1:]) / 2
    label = np.array([2, 0, 1])[np.searchsorted(units[:, 1:4].ravel(), middle) % 3] * logs_waits
    for start, end, kind in stops[::-1]:
        label[slice(*np.searchsorted(middle, [start, end]))] = kind
    first = np.flatnonzero((np.diff(label, prepend=-1) != 0) | np.isin(edges[:-1], cuts))
    start, end = edges[first], np.append(edges[first[1:]], edges[-1])
    state, reason = np.array(LABELS)[label[first]].T
    rows = {"start": _clock(start), "end": _clock(end, True), "state": state, "reason": reason}
    return pl.DataFrame(rows).filter(pl.col("end") > pl.col("start"))


def write_line(folder, name, line, days, seed, demand, logged="all"):
    """Writes the logs, and returns the line's part of plant.toml and its shifts' good units.

    `logged` is "all", "end counts" (at the last station alone), "no waits" (they pass for running
    time) or "no counts".
    """
    made, stops, units = line.run(days, seed, is_log=True)
    logs = {"states": [], "counts": [], "inspections": []}
    config = f'[[lines]]\nname = "{name}"\ndemand_per_hour = {demand}\n'
    for at, rate in enumerate(line.rate):
        station, own = f"{name} {at}", units[units[:, 0] == at]
        is_counted = logged != "no counts" and (logged != "end counts" or at == len(line.rate) - 1)
        config += f'[[lines.stations]]\nname = "{station}"\nrate_per_hour = {rate}\n'
        config += f"buffer_after = {line.buffer[at]}\n"
        config += f"qualified_rate = {line.good[at]}\n" * (not is_counted)
        states = _states(stops[at], own, days, logged != "no waits")
        logs["states"].append(states.with_columns(machine=pl.lit(station)))
        edges = np.arange(2 * days + 1) * SHIFT
        count, passed = (np.histogram(own[:, 2], edges, weights=w)[0] for w in (None, own[:, 4]))
        time = {"time": _clock(edges[:-1] + 1.0)}
        if is_counted:
            logs["counts"].append(pl.DataFrame({"machine": station, **time, "count": count}))
            results = {"passed": passed, "failed": count - passed}
            logs["inspections"].append(pl.DataFrame({"station": station, **time, **results}))
    for kind, frames in logs.items():
        if frames:
            (folder / "logs" / kind).mkdir(parents=True, exist_ok=True)
            path = folder / "logs" / kind / f"{name}.csv"
            pl.concat(frames).write_csv(path, datetime_format="%Y-%m-%d %H:%M:%S")
    return config, made
