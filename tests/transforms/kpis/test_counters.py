"""Which readings of a counter are false."""

import random

import polars as pl
import pytest

from plantkpi.transforms.kpis.counters import FALSE, SET_BACK, judge_readings

HOUR = 3_600_000_000


def judged(levels, hours=None, rollover=None):
    hours = hours or range(len(levels))
    level = pl.col("level")
    can_roll = (level.shift() >= 0.75 * rollover) & (level < rollover / 2) if rollover else False
    readings = pl.DataFrame(
        {"start": [round(hour * HOUR) for hour in hours], "level": [float(n) for n in levels]}
    ).with_columns(position=pl.int_range(pl.len()), counter=1, can_roll=can_roll)
    return dict(judge_readings(readings.fill_null(False)).rows())


@pytest.mark.parametrize(
    ("levels", "false"),
    [
        ([3000, 3100, 777777, 3300, 3400], [2]),
        ([3000, 3100, 65535, 65535, 3400, 3500], [2, 3]),
        ([3000, 99999, 3200, 88888, 3400, 3500], [1, 3]),
        ([3000, 3100, 3900, 3300, 3400], [2]),
        ([3000, 3000, 9000, 3000, 3000], [2]),
        ([0, 65535, 200, 300, 0, 100], [1]),
        ([48000, 48100, 12, 48300, 48400], [2]),
        ([48000, 48100, 48098, 48200], [2]),
        ([48000, 48100, 48098, 48097, 48097, 48099, 48200], [2, 3, 4, 5]),
        ([48000, 48100, 48098], [2]),
        ([48000, 47998], [1]),
        ([100, 200, 300, 298, 400, 0, 100], [3]),
    ],
)
def test_false_readings(levels, false):
    assert judged(levels) == dict.fromkeys(false, FALSE)


def test_a_counter_that_stays_back_goes_on_from_there():
    assert judged([48000, 48100, *range(45000, 47000, 100)]) == {2: SET_BACK}


def test_a_leap_to_the_top_of_the_range_is_no_rollover():
    assert judged([3000, 3100, 65535, 3300, 3400], rollover=65536) == {2: FALSE}
    assert judged([65300, 65400, 65500, 64, 164], rollover=65536) == {}


@pytest.mark.parametrize(
    ("levels", "hours"),
    [
        ([0, 800, 0, 790, 0], [0, 7.99, 8, 15.99, 16]),
        ([5, 800, 7, 790, 9], [0.05, 7.99, 8.05, 15.99, 16.05]),
        ([0, 800, 790, 780], [0, 8, 16, 24]),
        ([800, 790, 780], [8, 16, 24]),
        ([480, 500, 0, 510], None),
    ],
)
def test_resets_are_not_false(levels, hours):
    assert judged(levels, hours) == {}


@pytest.mark.parametrize("minutes", [5, 30, 60])
def test_a_simulated_counter_with_stops_and_a_reset_each_shift(minutes):
    rng, levels, level = random.Random(minutes), [], 0
    for step in range(3000):
        level *= step * minutes % 480 > 0
        level += rng.choice([0, 1, 1, 1]) * rng.randint(minutes, 2 * minutes)
        levels.append(level)
    assert judged(levels, [step * minutes / 60 for step in range(3000)]) == {}
