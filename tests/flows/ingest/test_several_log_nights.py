"""Random nights with files that are overwritten and forgotten, under the keys for several logs."""

from support.nights import Nights, Scenario, log, stamp
from support.plants import assert_same_tables

CONFIG = """
[plant]
timezone = "Europe/Berlin"
dropout_seconds = {dropout}
[[shifts]]
name = "n"
start = "20:00"
end = "09:00"
[[sources]]
kind = "states"
path = "logs/plc/*"
newest_file_wins = true
{span}
[[sources]]
kind = "states"
path = "logs/sheet/*"
{rank}
[[lines]]
name = "line"
stations = [{{ name = "cell", machines = ["a", "b"] }}, {{ name = "c" }}]
"""
CHOICES = {
    "dropout": [0, 3600],
    "span": [
        'gaps = "running"\nlogged_from = 2024-03-27\nlogged_until = "last_row"',
        'gaps = "down"\nmax_silence_minutes = 100\nlogged_until = 2024-04-03',
        "max_silence_minutes = 100",
    ],
    "rank": ["explains_stops = true", "priority = 1", ""],
}


def cells(rng, hour, last):
    end = None if rng.random() < 0.5 else min(hour + rng.choice([1, 2, 40]), last)
    return f"{stamp(end)},{rng.choice(['running', 'down', 'down', 'setup'])},{rng.choice('xy')}"


EXPORTS = dict.fromkeys(["plc", "sheet"], log("machine,start,end,state,reason", cells))
SCENARIO = Scenario(CONFIG, CHOICES, EXPORTS, lambda rng: {rng.choice(list(EXPORTS))})


def test_nights_against_a_full_refresh(tmp_path):
    nights = Nights(SCENARIO, 1, tmp_path)
    for night in range(6):
        nights.play(night, may_sum_afresh=night < 3)
    expected = nights.plant.tables()
    assert_same_tables(nights.plant.run("--full-refresh").tables(), expected)
