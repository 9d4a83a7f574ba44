"""Where a study bounds its work, against the unbounded calculation."""

import numpy as np
import pytest
from scipy import stats

from plantkpi import reliability
from plantkpi.reliability import simulation
from plantkpi.reliability.maintenance import rough_reliability
from plantkpi.transforms.studies.engines import engine
from plantkpi.transforms.studies.estimate import simulator
from plantkpi.transforms.studies.study import study_line
from support.line_windows import EMPTY, line_of, row
from support.random_lines import plant_line

TIMES = {"mtbf_minutes": 900, "mttr_minutes": 100}


@pytest.mark.parametrize("budget", [0, 700, 4_000, 9_000, 1e9])
def test_rounded_costs_against_the_rigorous_bounds(budget):
    line = plant_line(25, 3)
    exact = reliability.maintenance_reliability(line, 150, budget).reliability
    assert rough_reliability(line, 150, budget).reliability == pytest.approx(exact, rel=1e-3)


def test_a_long_line_keeps_its_exact_figure_and_tells_of_rounded_costs():
    stations = [
        {"name": f"s{at}", "machines": [f"{side}{at}" for side in "ab"], "rate_per_hour": 9}
        | {"repair_cost": 2.5, **TIMES}
        for at in range(12)
    ]
    study = study_line(line_of(*stations, demand_per_hour=5, maintenance_budget=5), EMPTY)
    found = row(study, "line_reliability", engine="maintenance")
    assert found["reliability"] == pytest.approx(0.99**12 * stats.binom.cdf(2, 12, 0.18 / 0.99))
    assert "rounded repair costs" in found["note"]


def test_a_cut_ranking_tries_the_station_that_lacks_capacity(monkeypatch):
    monkeypatch.setattr(engine, "_SECONDS_FOR_A_RANKING", 0)
    stations = [{"name": f"s{at}", "rate_per_hour": 90, **TIMES} for at in range(5)]
    stations.append({"name": "short", "rate_per_hour": 4, "mtbf_minutes": 999, "mttr_minutes": 1})
    study = study_line(line_of(*stations, demand_per_hour=5), EMPTY)
    best = row(study, "improvements", rank=1)
    assert (best["station"], best["change"]) == ("short", "add_machine")
    assert best["reliability_gain"] == pytest.approx(0.9**5 * 0.999**2)
    assert "only 3 of 12 improvements" in row(study, "line_reliability")["note"]


def test_the_curve_of_a_large_batch_shows_its_binomial_fall():
    station = {"name": "cut", "capacity": [[10_000, 1]], "qualified_rate": 0.99}
    study = study_line(line_of(station, batch_demand=9_890, batch_input=10_000), EMPTY)
    curve = study.tables["demand_curves"]
    demands = np.arange(1, 10_001)
    drawn = np.interp(demands, curve["demand"], curve["reliability"])
    assert len(curve) <= 200
    assert drawn == pytest.approx(stats.binom.sf(demands - 1, 10_000, 0.99), abs=0.021)


def test_a_line_too_long_for_all_simulated_changes_still_gets_some(monkeypatch):
    monkeypatch.setattr(simulator, "IMPROVEMENTS", simulation.Effort(operations=5e5))
    stations = [
        {"name": f"s{at}", "rate_per_hour": 9, "buffer_after": 1, **TIMES} for at in range(30)
    ]
    stations[17]["rate_per_hour"] = 3
    study = study_line(line_of(*stations), EMPTY)
    assert "Only 8 of" in row(study, "line_throughput")["note"]
    assert set(study.tables["improvements"].head(1)["station"]) == {"s17"}
