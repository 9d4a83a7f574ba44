"""The papers' worked examples, from declared values alone. The answers are by brute force."""

import csv
from functools import cache
from pathlib import Path

import polars as pl
import pytest

from plantkpi.schemas.plant_file import parse_plant
from plantkpi.transforms.studies.study import study_line
from support.line_windows import EMPTY, row

PLANT = Path(__file__).with_name("papers.toml")
LINES = {line.name: line for line in parse_plant(PLANT.read_bytes()).lines}
with PLANT.with_name("papers_expected.csv").open(encoding="utf-8") as file:
    EXPECTED = list(csv.DictReader(file))


@cache
def study(name):
    return study_line(LINES[name], EMPTY)


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: f"{case['line']}-{case['engine']}")
def test_reliability_against_the_worked_examples(case):
    found = row(study(case["line"]), "line_reliability", engine=case["engine"])
    assert found["reliability"] == pytest.approx(float(case["reliability"]), abs=1e-9)
    assert found["required_input"] == pytest.approx(float(case["required_input"]), abs=1e-6)
    assert found["reliability_low"] is None
    assert "Nothing logged" in found["note"]


def test_loads_and_lower_boundary_vector_against_lin_chang():
    loads = study("pcb").tables["station_loads"].sort("position")
    assert loads["load"].to_list() == pytest.approx(
        [235.454, 230.745, 226.130, 221.608, 217.175, 216.920, 212.582, 208.330, 204.163, 204.082],
        abs=1e-3,
    )
    assert loads["required_capacity"].to_list() == [300, 300, 250, 250, *[240] * 6]


def test_minimal_vectors_against_chang_and_rsdp_against_convolution():
    vectors = (
        study("maintained")
        .tables["maintenance_vectors"]
        .sort("position")
        .group_by("vector")
        .agg("capacity_per_hour", pl.sum("restoration_cost"))
    )
    assert sorted(zip(*vectors.drop("vector").to_dict(as_series=False).values(), strict=True)) == [
        ([250, 250, 240, 240, 200, 200], pytest.approx(1000 + 600)),
        ([250, 250, 280, 200, 200, 200], pytest.approx(1000 + 600)),
        ([300, 250, 200, 200, 200, 200], pytest.approx(3 * 600)),
    ]
    figure = row(study("maintained"), "line_reliability", engine="maintenance")
    assert figure["reliability_by_vectors"] == pytest.approx(0.8456040230, abs=1e-9)
    assert figure["required_budget"] is None
    assert "No budget reaches the target of 0.9" in figure["note"]


def test_budget_curve_ends_at_the_flow_figure():
    curve = study("maintained").tables["budget_curves"]
    assert curve["reliability"].is_sorted()
    assert curve["reliability"][-1] == pytest.approx(0.8456954688, abs=1e-9)


def test_order_without_scrap_against_zhou_wang_lin():
    figure = row(study("cylinder"), "line_reliability")
    assert figure["reliability_without_scrap"] == pytest.approx(0.8940494465, abs=1e-9)
    twice_as_slow = row(study("cylinder"), "cycle_time_curves", cycle_ratio=2)
    assert twice_as_slow["cycle_minutes"] == pytest.approx(2 * 6.4)
    assert twice_as_slow["reliability"] == pytest.approx(0.8857789013**2)


@pytest.mark.parametrize(("rate", "printed"), [(30, 25.48), (60, 47.34), (90, 48.16)])
def test_feeder_sensitivity_against_li_alden_rabaey(rate, printed):
    found = row(study("one_feeder"), "feeder_sensitivity", rate_per_hour=rate)
    assert found["throughput_per_hour"] == pytest.approx(printed, rel=0.025)


@pytest.mark.parametrize("name", ["pcb", "maintained", "high_physical", "cylinder", "one_feeder"])
def test_every_engine_has_a_curve_that_never_rises_with_demand(name):
    tables = study(name).tables
    for engine in tables["line_reliability"]["engine"]:
        curve = tables["demand_curves"].filter(engine=engine)["reliability"]
        assert len(curve) > 10
        assert curve.diff().max() <= 1e-12
