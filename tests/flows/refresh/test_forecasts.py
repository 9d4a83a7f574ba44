"""Whole refreshes of simulated lines whose truth is known from a long run."""

import tomllib
from datetime import date

import numpy as np
import polars as pl
import pytest

from plantkpi.reliability import simulation
from plantkpi.schemas.plant import Plant
from plantkpi.transforms.simulated_logs import simulated_logs, working_periods
from support.plants import PlantUnderTest
from support.rough_lines import CALENDAR, SHIFT, Rough, write_line
from support.simulated_lines import station

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("forecasts")]

HOURS, DAYS = SHIFT / 60, 60
# The second station is the fastest on paper and the slowest in fact.
ROUGH = Rough(
    rate=np.array([16.0, 17, 16]),
    mtbf=np.array([70.0, 200, 300]),
    mttr=np.array([12.0, 5, 5]),
    buffer=np.array([2, 2, 0]),
    good=np.array([1, 0.98, 1]),
    speed=np.array([1, 0.8, 1]),
    cycle_cv=0.25,
    repair_cv=1.5,
    burst=0.7,
    has_common_stops=True,
)
LOGGED = {"all": "all", "end": "end counts", "busy": "no waits"}
CELL = simulation.Line(
    (
        station("cut", 9, 90, 15, 2, buffer_after=2),
        station("mill", 6, 60, 20, 3, buffer_after=1),
        station("test", 20, 100, 5, qualified_rate=0.85, rework_to="mill"),
    ),
    "operation",
)
CELL_CONFIG = """
[[lines]]
name = "cell"
demand_per_hour = 9
failure_clock = "operation"
stations = [
  { name = "cut", machines = ["cut0", "cut1"], rate_per_hour = 9, buffer_after = 2 },
  { name = "mill", machines = ["mill0", "mill1", "mill2"], rate_per_hour = 6, buffer_after = 1 },
  { name = "test", machines = ["test0"], rate_per_hour = 20, rework_to = "mill" },
]
"""


@pytest.fixture(scope="module")
def truth():
    return ROUGH.run(4000, 0)[0]


@pytest.fixture(scope="module")
def plant(tmp_path_factory, truth):
    root, config = tmp_path_factory.mktemp("rough"), f"[plant]\nstale_after_days = 0\n{CALENDAR}"
    working = working_periods(
        Plant.model_validate(tomllib.loads(config)), date(2026, 1, 5), date(2026, 3, 27)
    )
    demand = np.quantile(truth, 0.2, method="lower") / HOURS
    for name, logged in LOGGED.items():
        config += write_line(root, name, ROUGH, DAYS, 1, demand, logged)[0]
    for kind, rows in vars(simulated_logs(CELL, working, seed=1)).items():
        rows.write_csv(root / "logs" / kind / "cell.csv")
    return PlantUnderTest(root, config + CELL_CONFIG).run()


def figure(plant, line):
    return plant.row(f"from line_reliability where line = '{line}' and engine = 'simulated'")


def gains(plant, line):
    return plant.frame(f"from improvements where line = '{line}' and engine = 'simulated'")


@pytest.mark.parametrize("line", LOGGED)
def test_the_intervals_hold_the_truth_however_the_line_is_logged(plant, truth, line):
    share = figure(plant, line)
    met = np.mean(truth >= share["demand"] * HOURS - 1e-9)
    assert share["reliability_low"] < met < share["reliability_high"] < met + 0.15
    output = plant.row(f"from line_throughput where line = '{line}'")
    assert output["throughput_low"] < truth.mean() / HOURS < output["throughput_high"]
    assert output["throughput_per_hour"] == pytest.approx(truth.mean() / HOURS, rel=0.03)


def test_no_model_disagrees_with_its_logs(plant):
    assert plant.rows("select message from data_quality where topic = 'simulation_off'") == []


@pytest.mark.parametrize("line", ["all", "end"])
def test_hidden_slowness_is_the_bottleneck_and_gains_are_those_of_the_long_run(plant, truth, line):
    assert plant.value(f"select bottleneck from line_throughput where line = '{line}'")[-1] == "1"
    for at, change in ((0, "halve_repair_time"), (1, "add_speed")):
        gain = (ROUGH.improved(at, change).run(4000, 0)[0].mean() - truth.mean()) / HOURS
        (found,) = gains(plant, line).filter(station=f"{line} {at}", change=change).to_dicts()
        assert found["gain_per_hour"] == pytest.approx(gain, rel=0.25)


def test_reasons_rank_by_what_they_cost_and_common_stops_are_the_whole_lines(plant):
    reasons = plant.frame("from reason_gains where line = 'all' order by rank")
    assert reasons["action"][0] == "halve the time lost to breakdown at all 0"
    common = reasons.filter(pl.col("station").is_null())
    assert set(common["reason"]) == {"power", "changeover"}
    # While the whole line stands it makes nothing, so half that time is gained at its usual pace.
    pace = plant.value("select throughput_per_hour from line_throughput where line = 'all'")
    share, gain = common.filter(reason="changeover").select("time_share", "gain_per_hour").row(0)
    assert gain == pytest.approx(share / 2 * pace / (1 - common["time_share"].sum()), rel=0.2)


def test_parallel_machines_rework_and_the_operation_clock_are_replayed(plant):
    mill = station("mill", 6, 60, 10, 3).machines
    effort = simulation.Effort(hours=40_000)
    known = simulation.compare(CELL, [CELL.with_station("mill", machines=mill)], effort, HOURS)
    share = figure(plant, "cell")
    assert "Replayed" in share["note"]
    met = known.base.share_of_shifts_meeting(9).value
    assert share["reliability_low"] < met < share["reliability_high"]
    (found,) = gains(plant, "cell").filter(station="mill", change="halve_repair_time").to_dicts()
    assert found["gain_low"] < known.gains_per_hour[0].value < found["gain_high"]
