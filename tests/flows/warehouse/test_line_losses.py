import random
from collections import Counter
from datetime import datetime, timedelta

import pytest

from plantkpi.flows.warehouse.sums import loss_sums
from support.minute_tracing import AWAY, NO_DATA, minute_losses
from support.plants import PlantUnderTest, assert_same_tables

pytestmark = pytest.mark.usefixtures("without_simulation")

START, DAYS = datetime(2026, 3, 2), 6
HEADER = "machine,start,end,state,reason,starved_by"
STATES = [
    *[("running", None, None)] * 5,
    *[("blocked", None, None), ("starved", None, None)] * 3,
    *[("down", "jam", None), ("down", "motor", None), ("setup", None, None)],
    *[("idle", None, None), ("starved", None, "caps"), ("planned_stop", "wash", None), NO_DATA],
]
# Name, first hour and hours. The night of the last calendar crosses the others' midnight.
CALENDARS = [
    [("am", 0, 12), ("pm", 12, 12)],
    [("day", 6, 8)],
    [("late", 14, 8), ("night", 22, 8)],
]


class RandomLine:
    def __init__(self, name, rng):
        self.name, size = name, rng.randint(2, 5)
        self.pacing = rng.randrange(size)
        self.buffers = [rng.choice([0, 11, 89]) for _ in range(size)]
        self.calendars = [rng.choice([*CALENDARS, *CALENDARS[:1] * 3]) for _ in range(size)]
        self.machines = [
            [f"{name}-{place}-{n}" for n in range(rng.choice([1, 1, 2, 3]))]
            for place in range(size)
        ]
        self.rows = {
            machine: [] if place != self.pacing and rng.random() < 0.2 else list(self._rows(rng))
            for place, machines in enumerate(self.machines)
            for machine in machines
        }

    @staticmethod
    def _rows(rng):
        minute = 360
        while minute < DAYS * 1440 - 200:
            length = rng.choice([1, 2, 4, 9, 25, 120])
            yield minute, minute + length, rng.choice(STATES)
            minute += length

    def config(self):
        """The line's pace is one unit a minute."""
        text = f'[[lines]]\nname = "{self.name}"\n'
        for place, machines in enumerate(self.machines):
            rate = (60 if place == self.pacing else 120) / len(machines)
            text += (
                f'[[lines.stations]]\nname = "{self.name}-{place}"\nmachines = {machines}\n'
                f"rate_per_hour = {rate}\nbuffer_after = {self.buffers[place]}\n"
            )
        for place, calendar in enumerate(self.calendars):
            for shift, first, hours in calendar:
                text += (
                    f'[[shifts]]\nname = "{shift}"\nstart = "{first:02}:00"\n'
                    f'end = "{(first + hours) % 24:02}:00"\napplies_to = ["{self.name}-{place}"]\n'
                    'days = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]\n'
                )
        return text

    def log(self, day):
        for machine, rows in self.rows.items():
            for first, past, state in rows:
                if first // 1440 == day and state != NO_DATA:
                    times = (str(START + timedelta(minutes=m)) for m in (first, past))
                    yield ",".join([machine, *times, *(part or "" for part in state)])

    def shift_at(self, place, minute):
        for shift, first, hours in self.calendars[place]:
            day, into = divmod(minute - 60 * first, 1440)
            if into < 60 * hours:
                return (START + timedelta(day)).date(), shift
        return None

    def minutes(self, place, machine):
        states = [NO_DATA] * (DAYS * 1440)
        for first, past, state in self.rows[machine]:
            states[first:past] = [state] * (past - first)
        return [
            state if self.shift_at(place, minute) or state[0] == "running" else AWAY
            for minute, state in enumerate(states)
        ]

    def losses(self):
        line = [[self.minutes(p, m) for m in machines] for p, machines in enumerate(self.machines)]
        delays = [max(places + 1, 5) for places in self.buffers]
        losses = Counter()
        for (minute, place, state, reason), n in minute_losses(line, delays, self.pacing).items():
            reason = reason or ("(untraced)" if state in ("blocked", "starved") else "(no reason)")
            losses[*self.shift_at(self.pacing, minute), f"{self.name}-{place}", state, reason] += n
        return losses


@pytest.fixture(scope="module")
def lines():
    rng = random.Random(11)
    return [RandomLine(f"l{n}", rng) for n in range(12)]


def plant_of(lines, root):
    settings = '[plant]\ntimezone = "UTC"\nstale_after_days = 0\nwindow_days = 2\n'
    return PlantUnderTest(root, settings + "".join(line.config() for line in lines))


def write_day(plant, lines, day):
    rows = (row for line in lines for row in line.log(day))
    return plant.states(*rows, name=f"{day}.csv", header=HEADER)


@pytest.fixture(scope="module")
def plant(lines, tmp_path_factory):
    plant = plant_of(lines, tmp_path_factory.mktemp("lines"))
    for day in range(DAYS):
        write_day(plant, lines, day)
    return plant.run()


def test_losses_against_a_minute_by_minute_reference(lines, plant):
    for line in lines:
        found = plant.rows(
            "select day, shift, station, state, reason, minutes from line_shift_losses "
            f"where line = '{line.name}'"
        )
        assert {row[:-1]: row[-1] for row in found} == line.losses(), line.name


def test_losses_sum_to_the_pacing_stations_stopped_time(plant):
    pairs = plant.rows(
        """
        select lost, station_days.planned_minutes - station_days.running_minutes
        from line_days
        join station_days on station = pacing_station and station_days.day = line_days.day
        left join (select line, day, sum(minutes) as lost from line_losses group by all) as losses
            on losses.line = line_days.line and losses.day = line_days.day
        """
    )
    assert len(pairs) >= 12 * DAYS
    assert all((lost or 0) == stopped for lost, stopped in pairs)


def test_a_late_day_traced_in_slices_equals_one_run(lines, plant, tmp_path, monkeypatch):
    monkeypatch.setattr(loss_sums, "_SLICE_ROWS", 1000)
    nightly = plant_of(lines, tmp_path)
    for days in ([0, 1, 3, 4, 5], [2]):
        for day in days:
            write_day(nightly, lines, day)
        nightly.run()
    assert_same_tables(nightly.tables(), plant.tables())
