"""Hidden feeders recovered from their station's log."""

import math

import numpy as np
import pytest

from plantkpi.reliability.simulation import (
    Effort,
    LoggedStarvations,
    calibrate,
    simulate,
    simulate_logs,
)
from support.simpy_line import SimpyLine
from support.simulated_lines import assembly_line, rework_line


def hidden(line, **changes):
    for feeder in line.feeders:
        line = line.with_feeder(feeder.name, mtbf_minutes=math.inf, mttr_minutes=0, **changes)
    return line


def own_log(line, hours):
    log = simulate_logs(line, hours, seed=99)
    minutes, machines = 60 * (log.end_hours - log.start_hours), len(line.stations[1].machines)
    return {
        feeder.name: LoggedStarvations(minutes[log.starved_by == index], hours * machines)
        for index, feeder in enumerate(line.feeders)
    }


def assert_recovered(line, calibration):
    for feeder in line.feeders:
        fit = calibration.feeders[feeder.name]
        assert (fit.converged, fit.note) == (True, None)
        assert fit.mtbf_minutes == pytest.approx(feeder.mtbf_minutes, rel=0.1)
        assert fit.mttr_minutes == pytest.approx(feeder.mttr_minutes, rel=0.1)


@pytest.mark.parametrize(
    "feeders",
    [[(60, 20, 2)], [(80, 30, 3), (45, 20, 2)], [(90, 30, 3), (60, 20, 2), (70, 40, 2)]],
    ids=["one", "two, one of them slow", "three"],
)
@pytest.mark.slow
def test_feeders_are_recovered_from_1600_hours_of_simpy_logs(feeders):
    line = assembly_line(*feeders)
    run = SimpyLine(line, 1600, seed=0)
    lengths = run.minutes_by_state("assembly")
    logged = {f.name: LoggedStarvations(lengths["starved", f.name], 1600) for f in line.feeders}
    calibration = calibrate(hidden(line), logged)
    assert_recovered(line, calibration)
    rate = simulate(calibration.line).throughput_per_hour.value
    assert rate == pytest.approx(run.throughput_per_hour, rel=0.01)


@pytest.mark.parametrize(
    "line",
    [rework_line(), assembly_line((70, 30, 4, 3), (45, 20, 2, 1), clock="operation")],
    ids=["parallel machines", "feeder buffers and the operation clock"],
)
def test_known_times_are_recovered_from_a_long_log(line):
    assert_recovered(line, calibrate(hidden(line), own_log(line, 30_000), Effort(60_000, 6e7)))


def test_a_feeder_with_too_few_starvations_keeps_its_values_and_says_so():
    line = assembly_line((60, 20, 2), (60, 50_000, 5))
    calibration = calibrate(line, own_log(line, 1600))
    rare = calibration.feeders["feeder2"]
    assert calibration.feeders["feeder1"].converged
    assert (rare.converged, rare.mtbf_minutes, rare.mttr_minutes) == (False, 50_000, 5)
    assert "10 are needed" in rare.note


def test_a_wrong_speed_is_reported_and_not_fitted():
    line = assembly_line((60, 20, 2))
    calibration = calibrate(line.with_feeder("feeder1", rate_per_hour=35), own_log(line, 1600))
    fit = calibration.feeders["feeder1"]
    assert (fit.converged, fit.mtbf_minutes) == (False, 20)
    assert "rate_per_hour" in fit.note


def test_a_log_that_no_feeder_could_cause_does_not_converge():
    # The station itself fails every 20 minutes, so it cannot log hour-long starvations as a rule.
    logged = {"feeder1": LoggedStarvations(np.full(300, 60.0), 1600)}
    line = assembly_line((60, 20, 2))
    calibration = calibrate(line, logged)
    assert not calibration.feeders["feeder1"].converged
    assert calibration.line == line


@pytest.mark.parametrize("operations", [1000, 30_000])
def test_too_little_work_is_reported(operations):
    line = assembly_line((60, 20, 2))
    fit = calibrate(line, own_log(line, 1600), Effort(operations=operations)).feeders["feeder1"]
    assert not fit.converged
    assert "limit on work" in fit.note


@pytest.mark.parametrize(
    ("logged", "message"),
    [
        ({"axles": LoggedStarvations([1], 10)}, "'axles': the line has none"),
        ({"feeder1": LoggedStarvations([1], 0)}, "planned_hours must be above 0"),
        ({"feeder1": LoggedStarvations([math.nan], 10)}, "0 minutes or more"),
    ],
)
def test_bad_logs_are_refused(logged, message):
    with pytest.raises(ValueError, match=message):
        calibrate(assembly_line((60, 20, 2)), logged)
