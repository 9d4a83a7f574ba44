import random
from collections import defaultdict
from datetime import datetime, timedelta

import pytest

from plantkpi.flows.warehouse.sums import loss_sums
from support.minute_bottlenecks import minute_bottlenecks
from support.plants import PlantUnderTest, assert_same_tables

pytestmark = pytest.mark.usefixtures("without_simulation")

START, DAYS = datetime(2026, 3, 2), 18
SETTINGS = '[plant]\ntimezone = "UTC"\nstale_after_days = 0\nwindow_days = 2\n'
# A night shift from 22:00 to 02:00 on weekdays, with a break at midnight.
NIGHTS = """
[[shifts]]
name = "night"
start = "22:00"
end = "02:00"
days = ["mon", "tue", "wed", "thu", "fri"]
breaks = [["00:00", "00:20"]]
"""
FIRST, BREAK, PAST = 22 * 60, range(24 * 60, 24 * 60 + 20), 26 * 60


def line_config(name, stations):
    return f'[[lines]]\nname = "{name}"\n' + "".join(
        f'[[lines.stations]]\nname = "{station}"\nmachines = {machines}\n'
        for station, machines in stations.items()
    )


class RandomLine:
    """Stations wait between several times a night and about once a week."""

    def __init__(self, name, rng):
        self.name = name
        self.stations = {
            f"{name}-{place}": [f"{name}-{place}-{n}" for n in range(rng.choice([1, 1, 1, 2]))]
            for place in range(rng.randint(2, 4))
        }
        chance = rng.choice([0.04, 0.08, 0.15, 0.4])
        self.rows = {
            (station, machine, day): list(self._rows(rng, chance))
            for station, machines in self.stations.items()
            for machine in machines
            for day in range(DAYS)
        }

    @staticmethod
    def _rows(rng, chance):
        minute = FIRST
        while minute < PAST:
            past = min(minute + rng.choice([1, 7, 30, 60, 60]), PAST)
            others = ["running"] * 6 + ["down", "setup", "planned_stop", "no_data"]
            waits = ["blocked", "starved", "idle"]
            yield minute, past, rng.choice(waits if rng.random() < chance else others)
            minute = past

    def log(self, wanted):
        for (_, machine, day), rows in self.rows.items():
            for first, past, state in rows if day == wanted else ():
                start, end = (START + timedelta(day, minutes=m) for m in (first, past))
                yield f"{machine},{start},{end},{state}"

    def shares(self, days):
        stations = {station: defaultdict(set) for station in self.stations}
        for (station, _, day), rows in self.rows.items():
            for first, past, state in rows if day in days and day % 7 < 5 else ():
                for minute in range(first, past):
                    if minute not in BREAK:
                        stations[station][day, minute].add(state)
        return minute_bottlenecks(stations, lambda at: (START + timedelta(at[0])).date())


def test_each_night_equals_brute_force_and_a_full_refresh(tmp_path, monkeypatch):
    rng = random.Random(3)
    lines = [RandomLine(f"l{n}", rng) for n in range(12)]
    config = "".join(line_config(line.name, line.stations) for line in lines)
    plant, loaded = PlantUnderTest(tmp_path, SETTINGS + NIGHTS + config), set()
    for days in (set(range(15)) - {9}, {15, 16, 17}, {9}):
        for day in days:
            plant.states(*(row for line in lines for row in line.log(day)), name=f"{day}.csv")
        plant.run()
        loaded |= days
        expected = {key: value for line in lines for key, value in line.shares(loaded).items()}
        rows = plant.rows("select day, station, sole_share, shifting_share from bottlenecks")
        found = {row[:2]: row[2:] for row in rows if row[2] is not None}
        assert found == {key: expected[key] for key in found}
        assert len(found) > 0.7 * len(expected)
    nightly = plant.tables()
    monkeypatch.setattr(loss_sums, "_SLICE_ROWS", 200)
    assert_same_tables(plant.run("--full-refresh").tables(), nightly)


SITUATIONS = {
    "handover": {"press": "RRRRRbbb", "oven": "ssssRDRR"},
    "twins": {"left": "RRRRRRRR", "middle": "RRRRRRss", "right": "RRRRRRRR"},
    "spare": {"mill": "RRRRRRRR/iiiiiiii", "wash": "RsRsRsRs"},
    "busy": {"saw": "RRDRRRRR", "drill": "RRRRRRRR"},
    "partly": {"fill": "RRRRRRRR", "unlogged": "", "listed": "", "pack": "RRsRRRRR"},
    "alone": {"lathe": "RRbRRRRR", "bench": ""},
    "summed": {"mix": "RRRRRRRR", "bake": "RRsRRRRR"},
    "sparse": {"cut": "", "sew": ""},
}
STATES = {"R": "running", "D": "down", "b": "blocked", "s": "starved", "i": "idle"}
SOURCES = """
[[shifts]]
name = "early"
start = "06:00"
end = "14:00"

[[sources]]
kind = "states"
path = "logs/states/*"

[[sources]]
kind = "states"
path = "logs/stops.csv"
gaps = "running"

[[sources]]
kind = "states"
path = "logs/waits.csv"
gaps = "running"

[[sources]]
kind = "totals"
path = "logs/totals.csv"
"""


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    """Each letter is an hour from 06:00."""
    config, rows = SETTINGS + SOURCES, []
    for line, stations in SITUATIONS.items():
        logs = {s: dict(enumerate(log.split("/"))) for s, log in stations.items()}
        config += line_config(line, {s: [f"{s}{n}" for n in logs[s]] for s in logs})
        rows += [
            f"{station}{n},2026-03-02 {hour:02}:00,2026-03-02 {hour + 1:02}:00,{STATES[letter]}"
            for station in logs
            for n, letters in logs[station].items()
            for hour, letter in enumerate(letters, start=6)
        ]
    plant = PlantUnderTest(tmp_path_factory.mktemp("situations"), config).states(*rows)
    header, hour = "machine,start,end,state", "2026-03-02 07:00,2026-03-02 08:00"
    plant.write("stops.csv", header, f"listed0,{hour},down")
    plant.write("waits.csv", header, f"cut0,{hour},down", f"sew0,{hour},starved")
    plant.write("totals.csv", "machine,date,state,minutes", "mix0,2026-03-02,blocked,90")
    return plant.run()


WITHOUT = "Compared without unlogged, listed"


@pytest.mark.parametrize(
    ("station", "expected"),
    {
        "press": (4 / 8, 1 / 8, True, None),
        "oven": (3 / 8, 1 / 8, False, None),
        "left": (0, 1, True, None),
        "middle": (0, 0, False, None),
        "right": (0, 1, True, None),
        "mill": (1, 0, True, None),
        "cut": (1, 0, True, None),
        "fill": (1, 0, True, WITHOUT),
        "pack": (0, 0, False, WITHOUT),
        "unlogged": (None, None, None, "It has no state log on this day"),
        "listed": (None, None, None, "Its log does not tell when it is blocked or starved"),
        "saw": (None, None, None, "No station logged a wait"),
        "lathe": (None, None, None, "No other station has a log of its waits"),
        "bake": (None, None, None, "Waits are given as totals, without their times"),
    }.items(),
)
def test_a_stations_shares_or_why_it_has_none(plant, station, expected):
    columns = "sole_share, shifting_share, is_main, note"
    assert plant.rows(f"select {columns} from bottlenecks where station = '{station}'") == [
        expected
    ]
