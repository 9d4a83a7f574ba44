"""Random nights at a plant with sheets of totals, work orders, and stops that lack an end."""

from datetime import timedelta

import pytest

from support.nights import ORIGIN, Export, Nights, Scenario, log, stamp

CONFIG = """
[plant]
timezone = "Europe/Berlin"
window_days = 6
micro_stop_minutes = 3
[[shifts]]
name = "d"
start = "06:00"
end = "15:00"
[[shifts]]
name = "n"
start = "20:00"
end = "05:00"
{night}
[[sources]]
kind = "totals"
path = "logs/sheets/*"
{sheets}
[[sources]]
kind = "totals"
path = "logs/orders/*"
{orders}
[[sources]]
kind = "states"
path = "logs/states/*"
{states}
[[sources]]
kind = "counts"
path = "logs/batches/*"
columns = {{ start = "start" }}
[[lines]]
name = "one"
[[lines.stations]]
name = "cell"
machines = ["a", "b"]
rate_per_hour = 10
"""
CHOICES = {
    "night": ["", 'production_day = "end"', 'applies_to = ["a", "c"]'],
    "sheets": ['gaps = "running"', 'gaps = "running"\ncolumns = { shift = "" }', "priority = 1"],
    "orders": ["", 'gaps = "running"'],
    "states": ['gaps = "running"', 'gaps = "running"\npriority = 2', "priority = 2", ""],
}


def loss_cells(rng, *_):
    state = rng.choice(["down", "down", "setup", "planned_stop", "starved"])
    minutes, stops = rng.choice(["", 2, 7, 7, 50, 50, 900]), rng.choice(["", 1, 1, 1, 4])
    return f"{state},{rng.choice(['jam', 'belt'])},{minutes},{stops},{rng.choice(['', 'p'])}"


def sheet(rng):
    first = rng.randrange(10)
    return [
        (day, f"{machine},{(ORIGIN + timedelta(days=day)).date()},{shift},{loss_cells(rng)}")
        for day in range(first, first + 2)
        for shift in "dn"
        for machine in "abc"
    ]


def state_cells(rng, hour, last):
    end = None if rng.random() < 0.3 else min(hour + rng.choice([1, 2, 40]), last)
    return f"{stamp(end)},{rng.choice(['running', 'down', 'idle'])},{rng.choice(['p', 'q'])}"


def batch_cells(rng, hour, last):
    return f"{stamp(min(hour + rng.choice([3, 30]), last))},{rng.randrange(100)}"


EXPORTS = {
    "batches": log("machine,start,time,count", batch_cells),
    "sheets": Export("machine,date,shift,state,reason,minutes,stops,product", sheet),
    "orders": log("machine,time,state,reason,minutes,stops,product", loss_cells),
    "states": log("machine,start,end,state,product", state_cells),
}
EVENTS = ("copy", "archive", "forget", "forget", "edit", "full")
TOTALS = Scenario(CONFIG, CHOICES, EXPORTS, lambda rng: rng.sample(list(EXPORTS), 3), EVENTS)


@pytest.mark.parametrize("seed", [0])
def test_nights_of_totals_against_a_full_recomputation(seed, tmp_path):
    nights = Nights(TOTALS, seed, tmp_path)
    for night in range(5):
        nights.play(night, may_sum_afresh=night < 2)
    nights.assert_as_if_fresh()
