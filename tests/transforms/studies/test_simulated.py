"""The simulator's tables, against closed forms."""

import pytest

from plantkpi.transforms.studies.scenario import parse_changes, study_scenario
from plantkpi.transforms.studies.study import study_line
from support.line_windows import EMPTY, line_of, row, window_of

CUT = {"name": "cut", "rate_per_hour": 10, "mtbf_minutes": 90, "mttr_minutes": 10}
FAST = {"name": "pack", "rate_per_hour": 30, "mtbf_minutes": 900, "mttr_minutes": 1}


def test_the_slow_station_is_the_bottleneck_and_gains_match_a_lone_machine():
    study = study_line(line_of(CUT | {"buffer_after": 9}, FAST, demand_per_hour=8), EMPTY)
    output = row(study, "line_throughput")
    assert output["throughput_per_hour"] == pytest.approx(9, rel=0.005)
    assert output["bottleneck"] == "cut"
    ranked = study.tables["improvements"].filter(engine="simulated")
    assert ranked["station", "change", "gain_per_hour"].rows()[:2] == [
        ("cut", "add_speed", pytest.approx(0.9, rel=0.03)),
        ("cut", "halve_repair_time", pytest.approx(10 * 90 / 95 - 9, rel=0.05)),
    ]


@pytest.mark.parametrize("units_made", [27, 40])
def test_every_logged_stop_is_simulated_and_a_misfit_is_reported(units_made):
    minutes = {"running": 300, "starved": 30, "idle": 30, "down": 60, "micro_stop": 20, "setup": 60}
    states = {f"{state}_minutes": value for state, value in minutes.items()}
    states |= {"machine": "cut", "failures": 2, "micro_stops": 20, "setups": 2, "idles": 3}
    shift = {"logged_minutes": 480, "working_minutes": 480, "good_units": 9}
    frames = {
        "machines": states,
        "starvations": {"starved_minutes": 30, "starvations": 5},
        "capacity": {"start": 0, "end": 6, "machines_up": 0.6},
        # These are samples, so the counts tell what was made.
        "inspections": {"passed": 9, "failed": 1},
        "output": shift | {"units_made": units_made / 0.9},
    }
    window = window_of(**{name: [sums | {"station": "cut"}] for name, sums in frames.items()})
    study = study_line(line_of({"name": "cut", "rate_per_hour": 10}, demand_per_hour=4), window)
    output = row(study, "line_throughput")
    assert output["throughput_per_hour"] == pytest.approx(10 * 0.6 * 300 / 480 * 0.9, rel=0.015)
    assert output["observed_per_hour"] == pytest.approx(units_made / 8)
    assert any(f.topic == "simulation_off" for f in study.findings) == (units_made == 40)
    assert row(study, "line_reliability", engine="simulated")["observed_share"] == (
        units_made == 40
    )
    assert row(study, "improvements", engine="simulated", rank=1)["starved_share"] == 30 / 480


def test_a_line_without_buffers_is_told_the_key_and_a_scenario_can_give_it():
    line = line_of(CUT, FAST, demand_per_hour=8)
    changed = study_scenario(line, EMPTY, parse_changes(line, ["cut.buffer_after=9"]))
    assert "Add buffer_after to 'cut'" in row(changed.before, "line_throughput")["note"]
    assert row(changed.after, "line_throughput")["throughput_per_hour"] == pytest.approx(
        9, rel=0.005
    )


def test_idle_time_that_may_be_waiting_is_not_simulated_twice_and_the_note_says_so():
    states = {"station": "pack", "machine": "pack", "running_minutes": 144, "idle_minutes": 336}
    line = line_of(CUT | {"buffer_after": 9}, FAST)
    output = row(study_line(line, window_of(machines=[states | {"idles": 4}])), "line_throughput")
    assert output["throughput_per_hour"] == pytest.approx(9, rel=0.005)
    assert output["observed_per_hour"] == pytest.approx(9)
    assert "idle time" in output["note"]
    assert "logs no counts" in output["note"]


def test_a_gain_in_the_share_of_shifts_is_published_only_where_it_is_not_chance():
    alike = [CUT | {"name": name, "buffer_after": 20} for name in "abcd"]
    study = study_line(line_of(*alike, FAST, demand_per_hour=8.5), EMPTY)
    gains = study.tables["improvements"].filter(engine="simulated")["reliability_gain"]
    assert gains.max() > 0.02
    assert gains.min() >= 0, "none of these changes can slow a line"
    assert gains.null_count() > 0
