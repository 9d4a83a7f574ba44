"""Which value a station's parameter takes, and what is said about it. Answers are by hand."""

import math

import pytest

from plantkpi.transforms.studies.study import study_line
from support.line_windows import EMPTY, line_of, row, window_of

CUT = {"name": "cut", "rate_per_hour": 60}
STATES = {
    "station": "cut",
    "machine": "cut",
    "running_minutes": 300,
    "blocked_minutes": 60,
    "down_minutes": 40,
    "micro_stop_minutes": 10,
    "setup_minutes": 80,
    "failures": 3,
    "micro_stops": 20,
    "setups": 2,
}


def stretches(station, *levels):
    """An hour at each level."""
    return [
        {"station": station, "start": hour, "end": hour + 1, "machines_up": level}
        for hour, level in enumerate(levels)
    ]


def distribution(study):
    return dict(study.tables["capacity_distributions"]["capacity_per_hour", "probability"].rows())


def topics(study):
    return [finding.topic for finding in study.findings]


def test_logged_values_win_and_the_declared_are_reported():
    declared = {**CUT, "mtbf_minutes": 999, "mttr_minutes": 1, "qualified_rate": 0.5}
    inspected = {"station": "cut", "passed": 90, "failed": 10}
    window = window_of(machines=[STATES], inspections=[inspected], capacity=stretches("cut", 1, 0))
    study = study_line(line_of(declared), window)
    found = row(study, "station_parameters")
    assert (found["mtbf_minutes"], found["mttr_minutes"]) == pytest.approx((120, 10))
    assert (found["efficiency"], found["qualified_rate"]) == pytest.approx((0.9, 0.9))
    assert found["mtbf_source"] == found["capacity_source"] == "logged"
    assert topics(study).count("declared_value_unused") == 2


def test_declared_values_stand_in_and_a_missing_rate_is_assumed():
    station = {**CUT, "machines": ["a", "b"], "mtbf_minutes": 90, "mttr_minutes": 10}
    study = study_line(line_of(station, {"name": "other"}), EMPTY)
    assert distribution(study) == pytest.approx({0: 0.01, 60: 0.18, 120: 0.81})
    found = row(study, "station_parameters", station="cut")
    assert (found["mtbf_source"], found["qualified_rate_source"]) == ("declared", "assumed")
    assert row(study, "station_parameters", station="other")["capacity_source"] is None


def test_capacity_counts_parallel_and_slow_machines():
    window = window_of(capacity=stretches("cut", 2, 2, 1.5, 0))
    study = study_line(line_of({**CUT, "machines": ["a", "b"]}, demand_per_hour=80), window)
    assert distribution(study) == {0: 0.25, 90: 0.25, 120: 0.5}
    assert row(study, "line_reliability", engine="flow")["reliability"] == 0.75


def test_measured_speeds_are_rounded_down_to_a_bounded_number_of_levels():
    window = window_of(capacity=stretches("cut", *(0.5 + n / 2001 for n in range(1000))))
    levels = distribution(study_line(line_of(CUT), window))
    assert len(levels) == 50
    assert (min(levels), max(levels)) == pytest.approx((30, 59.4))


def test_a_partly_logged_station_is_binomial_and_says_so():
    station = {**CUT, "machines": ["cut", "spare"]}
    line = line_of(station, {**CUT, "name": "x", "capacity": [[99, 1]]}, demand_per_hour=90)
    study = study_line(line, window_of(machines=[STATES]))
    figure = row(study, "line_reliability", engine="flow")
    assert figure["reliability"] == pytest.approx((360 / 480) ** 2)
    assert "nothing is logged of 'spare'" in figure["note"]
    assert row(study, "station_parameters", station="cut")["capacity_source"] == "assumed"


@pytest.mark.parametrize(
    ("declared", "expected", "source"),
    [({}, 1, "logged"), ({"mtbf_minutes": 600, "mttr_minutes": 5}, math.exp(-0.1), "declared")],
)
def test_a_machine_without_a_logged_failure(declared, expected, source):
    sound = {"station": "cut", "machine": "cut", "running_minutes": 480}
    study = study_line(line_of(CUT | declared, order_quantity=60), window_of(12, machines=[sound]))
    figure = row(study, "line_reliability")
    assert figure["reliability"] == pytest.approx(expected)
    assert row(study, "station_parameters")["mtbf_source"] == source
    assert declared or (figure["is_rough"] and "No failure of 'cut'" in figure["note"])


@pytest.mark.parametrize(("clock", "mtbf"), [("time", 120), ("operation", 100)])
def test_order_takes_the_failure_clock_and_micro_stops_cost_efficiency_alone(clock, mtbf):
    line = line_of(CUT, order_quantity=9, failure_clock=clock)
    figure = row(study_line(line, window_of(machines=[STATES])), "line_reliability")
    assert figure["required_input"] == pytest.approx(10)
    assert figure["reliability"] == pytest.approx(math.exp(-10 / mtbf))


def test_rework_share_and_rework_rate_come_from_the_inspections():
    inspected = {"station": "cut", "passed": 80, "failed": 20, "reworked": 5}
    inspected |= {"failed_with_reworked": 10, "rework_passed": 6, "rework_failed": 4}
    line = line_of({"name": "cut", "rework_to": "cut"}, demand_per_hour=86)
    study = study_line(line, window_of(inspections=[inspected]))
    # Of 100 units 80 pass, and 10 are sent back, of which 6 pass. No capacity is needed for this.
    assert row(study, "station_loads")["load"] == pytest.approx(110)
    figure = row(study, "line_reliability", engine="flow")
    assert figure["reliability"] is None
    assert "Add rate_per_hour or capacity to 'cut'" in figure["note"]


def test_each_engine_with_its_keys_has_one_row_even_if_it_cannot_run():
    keys = {"demand_per_hour": 5, "maintenance_budget": 1, "batch_demand": 2, "order_quantity": 3}
    study = study_line(line_of({**CUT, "buffer_after": 1}, {"name": "pack"}, **keys), EMPTY)
    figures = study.tables["line_reliability"]
    assert figures["engine"].to_list() == ["batch", "flow", "maintenance", "order", "simulated"]
    assert figures["reliability"].null_count() == 5
    assert all("mtbf_minutes" in note and "'pack'" in note for note in figures["note"])


def test_a_machine_that_was_down_throughout():
    down = {"station": "cut", "machine": "cut", "down_minutes": 480, "failures": 1}
    window = window_of(machines=[down], capacity=stretches("cut", 0))
    study = study_line(line_of(CUT, demand_per_hour=1, order_quantity=1), window)
    assert row(study, "line_reliability", engine="flow")["reliability"] == 0
    assert row(study, "line_reliability", engine="order")["reliability"] is None
    assert "station_never_ran" in topics(study)


@pytest.mark.parametrize(
    ("second", "observed"), [((0, 1, 1, 1), 0.75), ((1, 0, 1, 1), 0.5)], ids=["together", "apart"]
)
def test_joint_share_shows_stations_that_do_not_fail_independently(second, observed):
    window = window_of(3, capacity=stretches("cut", 0, 1, 1, 1) + stretches("pack", *second))
    study = study_line(line_of(CUT, {**CUT, "name": "pack"}, demand_per_hour=50), window)
    figure = row(study, "line_reliability")
    assert figure["reliability"] == figure["independent_share"] == 0.75**2
    assert figure["observed_share"] == observed
    assert ("too low" if observed == 0.75 else "too high") in figure["note"]
