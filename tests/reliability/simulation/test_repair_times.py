"""Repairs that are not exponential, against SciPy's distributions."""

import math

import numpy as np
import pytest
from scipy import stats

from plantkpi.reliability.repair_times import spread_of
from plantkpi.reliability.simulation import (
    LOGGED_STATES,
    Effort,
    Feeder,
    Line,
    LoggedStarvations,
    Machine,
    Station,
    calibrate,
    simulate_logs,
)
from support.simpy_line import SimpyLine, lognormal
from support.simulated_lines import station


def repair_minutes(**keys):
    log = simulate_logs(Line((Station("cut", 1, (Machine("saw", 20, 5, **keys),)),)), 4000)
    return 60 * (log.end_hours - log.start_hours)[log.state == LOGGED_STATES.index("down")][1:-1]


@pytest.mark.parametrize("cv", [0.5, 1, 2])
def test_repairs_follow_their_distribution(cv):
    expected = stats.lognorm(math.sqrt(math.log(1 + cv**2)), scale=5 / math.sqrt(1 + cv**2))
    assert stats.kstest(repair_minutes(repair_cv=cv), expected.cdf).pvalue > 0.001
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


@pytest.mark.parametrize(("repairs", "cv"), [(lognormal(0.5), 0.5), (lognormal(2), 2)])
def test_calibration_recovers_a_feeders_spread_from_a_simpy_log(repairs, cv):
    line = Line((station("fit", 30, feeders=(Feeder("hubs", 25, 40, 8),)),))
    minutes = SimpyLine(line, 1000, 1, repairs).minutes_by_state("fit")["starved", "hubs"]
    logged = {"hubs": LoggedStarvations(minutes, 1000)}
    fit = calibrate(line, logged, Effort(5000), fit_repair_cv=True).feeders["hubs"]
    assert (fit.converged, fit.repair_distribution) == (True, "lognormal")
    assert (fit.mtbf_minutes, fit.mttr_minutes, fit.repair_cv) == pytest.approx((40, 8, cv), 0.15)
    assert calibrate(line, logged, Effort(5000)).feeders["hubs"].repair_cv is None


@pytest.mark.parametrize("step_minutes", [1 / 60, 1])
def test_exponential_repairs_stay_so_on_a_fine_or_a_coarse_clock(step_minutes):
    line = Line((station("fit", 60, feeders=(Feeder("hubs", 60, 30, 4),)),))
    log = simulate_logs(line, 1000, seed=1)
    start, end = (np.floor(each * 60 / step_minutes) for each in (log.start_hours, log.end_hours))
    logged = {"hubs": LoggedStarvations((end - start)[log.starved_by == 0] * step_minutes, 1000)}
    effort = Effort(5000)
    fitted = calibrate(line, logged, effort, fit_repair_cv=True)
    assert fitted.line == calibrate(line, logged, effort).line


def test_the_spread_of_logged_repairs():
    rng = np.random.default_rng(1)
    assert spread_of(rng.exponential(5, 2000)).name == "exponential"
    assert spread_of(np.full(10, 5.0)).name == "exponential"
    for name, minutes, cv in [
        ("gamma", rng.gamma(4, 2, 2000), 0.5),
        ("lognormal", rng.lognormal(0, 1, 2000), math.sqrt(math.e - 1)),
    ]:
        assert (spread_of(minutes).name, spread_of(minutes).cv) == (name, pytest.approx(cv, 0.15))
