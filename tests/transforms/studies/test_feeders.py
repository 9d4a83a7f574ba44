"""Feeders recovered from their station's starvations, and carried into every engine."""

import math

import pytest

from plantkpi.transforms.studies.study import study_line
from support.line_windows import as_logged, line_of, row, simulated_window, window_of

PACK = {"name": "pack", "rate_per_hour": 60, "mtbf_minutes": 1e12, "mttr_minutes": 0}
STATES = {"station": "fit", "machine": "fit", "running_minutes": 540, "blocked_minutes": 100}
STATES |= {"starved_minutes": 260, "down_minutes": 100, "failures": 9}


def window(by_source=(("", 100), ("brakes", 70), ("hubs", 90))):
    starvations = [
        {"station": "fit", "starved_by": source, "starved_minutes": minutes, "starvations": 10}
        for source, minutes in by_source
    ]
    capacity = [
        {"station": "fit", "start": 0, "end": 9, "machines_up": 1},
        {"station": "fit", "start": 9, "end": 10, "machines_up": 0},
    ]
    return window_of(machines=[STATES], starvations=starvations, capacity=capacity)


def assembly(*feeders, **keys):
    return line_of({"name": "fit", "rate_per_hour": 60, "feeders": list(feeders)}, PACK, **keys)


def unavailabilities(study):
    rows = study.tables["feeder_reliability"].drop_nulls("unavailability")
    return {(r["feeder"], r["method"], r["is_used"]): r["unavailability"] for r in rows.to_dicts()}


def test_formulas_against_li_alden_rabaey_eq_4_to_9():
    study = study_line(
        assembly({"name": "Brakes", "rate_per_hour": 90}, {"name": "hubs"}), window()
    )
    assert unavailabilities(study) == pytest.approx(
        {
            ("Brakes", "naive", False): 0.07,
            ("Brakes", "equal_speed", False): 70 / 700,
            ("Brakes", "known_speed", True): 0.15,
            ("hubs", "naive", False): 0.09,
            ("hubs", "equal_speed", True): 90 / 630,
        }
    )
    used = row(study, "feeder_reliability", method="known_speed", feeder="Brakes")
    assert (used["mtbs_minutes"], used["mtbf_minutes"]) == pytest.approx((100, 85))


def test_the_corrected_feeder_is_in_every_engine_against_closed_forms():
    keys = {"demand_per_hour": 50, "maintenance_budget": 0, "batch_demand": 40, "order_quantity": 9}
    study = study_line(assembly({"name": "hubs"}, **keys), window([("", 200), ("hubs", 60)]))
    figures = dict(study.tables["line_reliability"]["engine", "reliability"].rows())
    minutes = 9 / (0.9 * 0.9)
    assert figures == pytest.approx(
        dict.fromkeys(["flow", "maintenance", "batch"], 0.9 * 0.9)
        | {"order": math.exp(-minutes * (1 / 100 + 1 / 90))}
    )


@pytest.mark.parametrize(("rate", "time_left"), [(60, 1), (90, 2 / 3), (500, 1 / 2)])
def test_a_second_machine_speeds_up_a_feeder_only_as_far_as_its_rate(rate, time_left):
    feeder = {"name": "hubs", "rate_per_hour": rate, "mtbf_minutes": 90, "mttr_minutes": 10}
    study = study_line(assembly(feeder, order_quantity=9), window([("", 260)]))
    gain = row(study, "improvements", station="fit", change="add_machine")["reliability_gain"]
    minutes = 9 / 0.81
    assert gain == pytest.approx(
        math.exp(-minutes / 100) * (math.exp(-time_left * minutes / 90) - math.exp(-minutes / 90))
    )


def test_a_log_that_names_no_source_is_not_taken_in_silence():
    declared = {"name": "hubs", "mtbf_minutes": 95, "mttr_minutes": 5}
    study = study_line(
        assembly({"name": "brakes"}, declared, demand_per_hour=9), window([("", 260)])
    )
    figure = row(study, "line_reliability")
    assert figure["reliability"] == pytest.approx(0.9 * 0.95)
    assert "'brakes' is taken never to stop" in figure["note"]
    assert row(study, "feeder_reliability", feeder="hubs", is_used=True)["method"] == "declared"


def test_a_feeder_without_logs_or_declared_values_leaves_no_figure():
    line = line_of(PACK | {"feeders": [{"name": "boxes"}]}, demand_per_hour=9)
    figure = row(study_line(line, window_of()), "line_reliability", engine="flow")
    assert figure["reliability"] is None
    assert "feeder 'boxes'" in figure["note"]


def test_calibration_falls_back_on_the_formula_and_says_so():
    line = assembly(
        {"name": "hubs", "rate_per_hour": 55}, demand_per_hour=9, feeder_method="calibrated"
    )
    study = study_line(line, window())
    assert row(study, "feeder_reliability", is_used=True)["method"] == "equal_speed"
    note = row(study, "feeder_reliability", method="calibrated")["note"]
    assert "buffer_after" in note
    assert "fall back" in note
    note = row(study, "line_reliability")["note"]
    assert "could not be calibrated" in note
    assert "slower than its station" in note


def test_calibration_recovers_a_slow_feeder_of_parallel_machines_from_simulated_logs():
    times = {"mtbf_minutes": 60, "mttr_minutes": 4}
    fit = {"name": "fit", "machines": ["a", "b"], "rate_per_hour": 15, **times}
    fit["feeders"] = [{"name": "hubs", "rate_per_hour": 25, "mtbf_minutes": 80, "mttr_minutes": 12}]
    line, actual = as_logged(line_of(fit, feeder_method="calibrated"))
    study = study_line(line, simulated_window(actual, days=200, seed=1))
    used = row(study, "feeder_reliability", is_used=True)
    assert (used["method"], used["is_converged"]) == ("calibrated", True)
    assert (used["mtbf_minutes"], used["mttr_minutes"]) == pytest.approx((80, 12), rel=0.1)
    output = row(study, "line_throughput")
    assert output["throughput_per_hour"] == pytest.approx(output["observed_per_hour"], rel=0.01)
    methods = set(study.tables["feeder_sensitivity"]["method"])
    assert methods == {"naive", "equal_speed", "calibrated"}


@pytest.mark.parametrize(("rate", "buffer", "is_off"), [(30, 0, False), (45, 3, True)])
def test_a_formula_that_a_buffer_misleads_is_not_used_in_silence(rate, buffer, is_off):
    hubs = {"name": "hubs", "rate_per_hour": rate, "mtbf_minutes": 60, "mttr_minutes": 12}
    fit = {"name": "fit", "rate_per_hour": 30, "mtbf_minutes": 300, "mttr_minutes": 4}
    line, actual = as_logged(line_of(fit | {"feeders": [hubs | {"buffer": buffer}]}))
    actual = actual.with_feeder("hubs", repair_cv=0.5)
    study = study_line(line, simulated_window(actual, days=200, seed=1))
    note = row(study, "feeder_reliability", is_used=True)["note"] or ""
    assert ('feeder_method = "calibrated"' in note) == is_off
    fitted = row(study, "feeder_reliability", method="calibrated")
    assert fitted["repair_cv"] == pytest.approx(0.5, abs=0.1)
