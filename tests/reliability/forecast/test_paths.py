"""Paths against closed forms and brute force."""

from itertools import product

import numpy as np
import pytest
from scipy.stats import binom, t

from plantkpi.reliability.forecast.chance import Chance
from plantkpi.reliability.forecast.outcomes import PARTS, Outcomes, Shifts
from plantkpi.reliability.forecast.paths import Coming, draw_paths

KNOWN = Chance(0.0, 30)


def logged(units, kinds=("day",)):
    units, hours = np.asarray(units, float), np.full(len(units), 8.0)
    days = np.arange(len(units)) // len(kinds)
    shifts = Shifts(days, np.resize(kinds, len(units)), hours, hours, units)
    return Outcomes(shifts, np.repeat(units[None, :, None] / PARTS, PARTS, axis=2))


def coming(count, kinds=("day",), hours=8.0):
    return Coming(np.arange(count) // len(kinds), np.resize(kinds, count), np.full(count, hours))


def making(paths, units):
    return paths.probability(paths.finish(units))


def test_independent_shifts_add_up_to_a_binomial():
    paths = draw_paths(logged([100, 100, 0, 100] * 20), coming(10), chance=KNOWN)
    for good in (6, 8, 9):
        assert making(paths, 100 * good).value == pytest.approx(
            binom.sf(good - 1, 10, 0.75), abs=0.02
        )


def test_the_shifts_of_a_day_stay_together():
    days = [(10, 20), (90, 70), (20, 0), (80, 95), (5, 30), (60, 99)]
    kinds = ("early", "late")
    paths = draw_paths(logged(np.ravel(days), kinds), coming(6, kinds), chance=KNOWN)
    totals = np.array([np.sum(each) for each in product(days, repeat=3)])
    for units in (150, 300, 450):
        assert making(paths, units).value == pytest.approx((totals >= units).mean(), abs=0.02)


def test_runs_of_bad_days_keep_most_of_their_spread():
    random, alike, level = np.random.default_rng(1), 0.6, [0.0]
    for _ in range(400):
        level.append(alike * level[-1] + random.normal())
    made = draw_paths(logged(100 + 5 * np.array(level)), coming(5), chance=KNOWN).made()[0]
    weeks = 5 * np.convolve(level, np.ones(5), "valid")
    assert made.std() == pytest.approx(weeks.std(), rel=0.1)


def test_a_shift_is_scaled_to_its_hours_and_an_unknown_kind_takes_any():
    paths = draw_paths(logged([80] * 20), coming(3, ("extra",), hours=6))
    assert paths.made()[0] == pytest.approx(180)
    assert paths.finish(100, since=2.5) == pytest.approx(12.5, abs=0.02)
    assert np.isinf(paths.finish(181)).all()


def test_a_finish_is_when_the_units_are_made():
    random = np.random.default_rng(2)
    outcomes = logged(np.ones(30))
    units = random.poisson(3, (4, 30, PARTS)) * (random.random((4, 30, PARTS)) < 0.7)
    paths = draw_paths(Outcomes(outcomes.shifts, units * 100.0), coming(40), count=200)
    since = random.uniform(0, 30, paths.levels.shape)
    finish = paths.finish(10_000, since)
    assert paths.made(finish, since) == pytest.approx(9_999.5)


def test_over_many_shifts_the_chance_in_the_mean_decides():
    paths = draw_paths(logged([100] * 20), coming(50), chance=Chance(0.02, 9))
    assert making(paths, 4900).value == pytest.approx(t.cdf(1, 9), abs=0.01)


def test_few_days_without_a_bad_one_do_not_rule_it_out():
    paths = draw_paths(logged([100] * 5), coming(1))
    # Five successes in five trials: the exact one-sided limit is 0.05 ** (1 / 5).
    assert making(paths, 90) == pytest.approx((1, 0.05 ** (1 / 5), 1))
    assert making(draw_paths(logged([100] * 2), coming(1)), 90)[1:] == (0, 1)
