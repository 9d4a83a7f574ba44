"""Repairs that are not exponential, against SciPy's distributions."""

import math

import pytest
from scipy import stats

from plantkpi.reliability.simulation import (
    LOGGED_STATES,
    Feeder,
    Line,
    Machine,
    Station,
    simulate_logs,
)


def repair_minutes(**keys):
    log = simulate_logs(Line((Station("cut", 1, (Machine("saw", 20, 5, **keys),)),)), 4000)
    return 60 * (log.end_hours - log.start_hours)[log.state == LOGGED_STATES.index("down")][1:-1]


@pytest.mark.parametrize("cv", [0.5, 1, 2])
def test_repairs_follow_their_distribution(cv):
    lognormal = stats.lognorm(math.sqrt(math.log(1 + cv**2)), scale=5 / math.sqrt(1 + cv**2))
    assert stats.kstest(repair_minutes(repair_cv=cv), lognormal.cdf).pvalue > 0.001
    minutes = repair_minutes(repair_cv=cv, repair_distribution="gamma")
    assert stats.kstest(minutes, stats.gamma(cv**-2, scale=5 * cv**2).cdf).statistic < 0.02


@pytest.mark.parametrize("distribution", ["lognormal", "gamma"])
def test_repairs_without_variation_all_take_their_mean(distribution):
    minutes = repair_minutes(repair_cv=0, repair_distribution=distribution)
    assert minutes == pytest.approx(5, rel=1e-4)


@pytest.mark.parametrize(
    "keys", [{"repair_cv": -1}, {"repair_cv": math.nan}, {"repair_distribution": "normal"}]
)
def test_a_bad_spread_is_refused_by_name(keys):
    with pytest.raises(ValueError, match=f"feeder 'hubs': {next(iter(keys))}"):
        Feeder("hubs", 60, **keys)
