"""Random nights against a fresh plant that is given, at once, the rows that should remain."""

import pytest

from support.nights import Nights, Scenario, log, stamp
from support.plants import assert_same_tables

CONFIG = """
[plant]
timezone = "{zone}"
window_days = 6
micro_stop_minutes = {micro_stop}
{shifts}
[[sources]]
kind = "states"
path = "logs/states/*"
states = {{ A = "running", B = "down", C = "{c}", D = "starved" }}
{silence}
[[sources]]
kind = "inspections"
path = "logs/inspections/*"
[[sources]]
kind = "counts"
path = "logs/counts/*"
{counter}
[[lines]]
name = "line"
demand_per_hour = 5
[[lines.stations]]
name = "cell"
machines = {machines}
rate_per_hour = 10
feeders = [{{ name = "f" }}]
[[lines.stations]]
name = "pack"
capacity = [[0, 0.1], [20, 0.9]]
"""
CHOICES = {
    "zone": ["Europe/Berlin", "UTC"],
    "micro_stop": [0, 200],
    "shifts": [
        "",
        '[[shifts]]\nname = "n"\nstart = "20:00"\nend = "09:00"\nbreaks = [["01:00", "04:00"]]\n'
        'days = ["mon", "tue", "wed", "thu", "fri"]',
    ],
    "c": ["planned_stop", "down", "setup"],
    "silence": ["", "max_silence_minutes = 300", 'gaps = "running"'],
    "counter": ["", "cumulative = true", 'cumulative = true\nzeros = "missing"'],
    "machines": ['["a", "b"]', '["b"]', '["c", "a"]'],
}


def state_cells(rng, hour, last):
    end = None if rng.random() < 0.5 else min(hour + rng.choice([1, 2, 40]), last)
    state = rng.choice("ABBBCD")
    return f"{stamp(end)},{state},{rng.choice(['', 'x', 'y'])},{'f' * (state == 'D')}"


EXPORTS = {
    "states": log("machine,start,end,state,reason,starved_by", state_cells),
    "inspections": log(
        "station,time,passed,failed", lambda rng, *_: f"{rng.randint(0, 3)},{rng.randint(0, 1)}"
    ),
    "counts": log("machine,time,count", lambda rng, *_: rng.randint(0, 3)),
}
ONE_PRODUCT = Scenario(CONFIG, CHOICES, EXPORTS, lambda rng: {"states", rng.choice(list(EXPORTS))})


# A night is a whole refresh, so seeds are few. These two play every kind of event between them.
@pytest.mark.parametrize("seed", [0, 2])
def test_any_sequence_of_nights_against_a_full_recomputation(seed, tmp_path):
    nights = Nights(ONE_PRODUCT, seed, tmp_path)
    for night in range(9):
        nights.play(night, may_sum_afresh=night < 6)
    nights.assert_as_if_fresh()
    expected = nights.plant.tables()
    assert_same_tables(nights.plant.run("--full-refresh").tables(), expected)
