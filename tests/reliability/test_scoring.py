"""Forecasts against logged shifts, on shifts whose odds are known."""

import numpy as np
import pytest

from plantkpi.reliability.forecast import scoring
from plantkpi.reliability.forecast.outcomes import Outcomes, Shifts
from plantkpi.reliability.forecast.paths import Coming

DEMAND = 10


def logged(units):
    """Shifts of ten hours, two a day, so that 100 units meet the demand."""
    units, hours = np.array(units, float), np.full(len(units), 10.0)
    shifts = Shifts(np.arange(len(units)) // 2, np.full(len(units), "s"), hours, hours, units)
    return Outcomes(shifts, units[None, :, None])


def drawn(rng, share, count):
    return logged(np.where(rng.random(count) < share, 110, 80))


def test_counting_takes_every_run_of_as_many_shifts():
    past = logged([90, 120, 70, 100, 100])
    units, probability = scoring.by_counting(past, Coming.like(past.shifts[:2]), DEMAND)
    # The runs make 210, 190, 170 and 200.
    assert (units.value, probability) == (195, 0.5)
    assert scoring.by_counting(logged([90]), Coming.like(past.shifts), DEMAND) is None


@pytest.mark.parametrize(
    ("modelled", "demand", "least", "most"),
    [(0.6, DEMAND, 0, 2), (0.98, DEMAND, 25, 50), (0.6, None, 0, 2), (0.02, None, 45, 50)],
)
def test_a_true_model_seldom_loses_and_a_false_one_mostly_does(modelled, demand, least, most):
    rng = np.random.default_rng(0)
    model = drawn(rng, modelled, 2000)
    losses = sum(
        scoring.loses_to_counting(
            [
                scoring.Trial(model, drawn(rng, 0.6, 60), drawn(rng, 0.6, 20).shifts)
                for _ in range(5)
            ],
            demand,
        )
        for _ in range(50)
    )
    assert least <= losses <= most


@pytest.mark.parametrize(("missed", "is_refuted"), [(0, False), (2, False), (3, True)])
def test_a_few_shifts_refute_a_sure_model(missed, is_refuted):
    # Of 9 shifts at 96 %, two or more miss with 4.8 %, and three or more with 0.45 %.
    model, past = logged([110] * 96 + [80] * 4), logged([80] * missed + [110] * (9 - missed))
    assert bool(scoring.unlikely_share(model, past, DEMAND)) == is_refuted
