"""Lasting changes in simulated series, whose changes are known."""

import numpy as np
import pytest

from plantkpi.reliability.forecast.drift import Series, lasting_steps

DAYS = np.arange(90)


def stops(seed, daily=8.0, bad_days=0.0, weekend=1.0, times=()):
    rng = np.random.default_rng(seed)
    mood = rng.normal(size=90)
    for day in DAYS[1:]:
        mood[day] = 0.5 * mood[day - 1] + 0.75**0.5 * mood[day]
    mean = daily * np.exp(bad_days * mood) * np.where(DAYS % 7 < 2, weekend, 1)
    for first, end, factor in times:
        mean[first:end] *= factor
    return Series(DAYS, rng.poisson(mean) * 1.0, np.full(90, 16.0), 1.3, counts_events=True)


@pytest.mark.parametrize(
    "keys",
    [
        {"bad_days": 0.6},
        {"daily": 0.3},
        {"weekend": 4},
        {"times": [(50, 57, 4)]},
        {"times": [(80, 87, 4)]},
        {"times": [(2, 9, 4)]},
        {"times": [(89, 90, 30)]},
        {"daily": 500, "times": [(45, 90, 1.1)]},
    ],
    ids=str,
)
def test_no_lasting_change(keys):
    assert sum(bool(lasting_steps(stops(seed, **keys))) for seed in range(40)) <= 1


@pytest.mark.parametrize(
    ("keys", "days"),
    [
        ({"times": [(45, 90, 2)], "weekend": 4}, [45]),
        ({"times": [(83, 90, 4)]}, [83]),
        ({"times": [(30, 60, 3)]}, [30, 60]),
        ({"times": [(20, 27, 4), (60, 90, 0.3)]}, [60]),
        ({"times": [(45, 90, 0)], "daily": 2}, [45]),
    ],
    ids=str,
)
def test_changes_are_found_and_dated(keys, days):
    found = [[step.day for step in lasting_steps(stops(seed, **keys))] for seed in range(20)]
    assert sum(each == pytest.approx(days, abs=3) for each in found) >= 17


def test_more_stops_with_heavy_tails_are_no_longer_stops():
    for seed in range(30):
        rng = np.random.default_rng(seed)
        counts = 1 + rng.poisson(np.where(DAYS < 45, 0.5, 6))
        minutes = np.array([rng.lognormal(0, 1.4, count).sum() for count in counts])
        assert not lasting_steps(Series(DAYS, minutes, counts * 1.0, 1.4, is_mean_length=True))


def test_levels_without_noise():
    speed = Series(DAYS, np.where(DAYS < 40, 90.0, 80.0), np.full(90, 100.0), 1.025)
    assert lasting_steps(speed) == [(40, 0.9, 0.8)]
