import csv
import math
from dataclasses import replace
from importlib.resources import files

import numpy as np
import pytest
from scipy.stats import binom

from plantkpi.reliability import (
    Capacity,
    Declined,
    Station,
    batch_curve,
    batch_reliability,
    highest_batch_demand,
)
from support.enumerations import depth_first_batch, simulate_batches
from support.paper_lines import rework_network
from support.random_lines import plant_line, small_line

RULES = ["physical", "published"]


def table_rows():
    """Tables 6 and 7 of the rework paper, beside the physical rule by brute force."""
    text = (files("support") / "batch_tables.csv").read_text(encoding="utf-8")
    rows = list(csv.DictReader(text.splitlines()))
    assert len(rows) == 240
    for row in rows:
        yield rework_network(row["setting"]), int(row["batch_demand"]), int(row["batch_input"]), row


def test_the_published_rule_against_tables_6_and_7():
    for line, demand, units, row in table_rows():
        result = batch_reliability(line, demand, units, rule="published")
        printed = row["printed_reliability"]
        last_digit = 10.0 ** (int(printed.split("E")[1]) - 4)
        # Half a digit, and a little: six rows lie at the edge and the paper rounds them up.
        assert abs(result.reliability - float(printed)) < 0.55 * last_digit


def test_the_physical_rule_against_brute_force_on_the_same_rows():
    for line, demand, units, row in table_rows():
        result = batch_reliability(line, demand, units)
        assert result.reliability == pytest.approx(float(row["physical_reliability"]), abs=1e-11)
        assert result.without_rework == pytest.approx(
            float(row["physical_without_rework"]), abs=1e-11
        )


def test_the_enumeration_finds_the_papers_counts_nn():
    for line, demand, units, row in table_rows():
        if row["setting"] == "high" and (units <= 9 or units - demand <= 4):
            normal, rework, count = depth_first_batch(line, demand, units, "published")
            assert count == int(row["printed_normal_vectors"])
            result = batch_reliability(line, demand, units, rule="published")
            assert result.without_rework == pytest.approx(normal, rel=1e-10, abs=0)
            assert result.reliability == pytest.approx(normal + rework, rel=1e-10, abs=0)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", range(30))
def test_against_the_depth_first_enumeration(seed, rule):
    line = small_line(seed, stations=(1, 4), loops=min(seed % 4, 1))
    units, hours = 2 + seed % 5, (1, 0.7)[seed % 2]
    curve = batch_curve(line, units, hours=hours, rule=rule)
    for demand in range(1, units + 1):
        normal, rework, _ = depth_first_batch(line, demand, units, rule, hours)
        result = batch_reliability(line, demand, units, hours=hours, rule=rule)
        assert result.bounds is None
        assert result.without_rework == pytest.approx(normal, abs=1e-13)
        assert result.added_by_rework == pytest.approx(rework, abs=1e-13)
        assert curve.reliabilities[demand - 1] == pytest.approx(normal + rework, abs=1e-13)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", range(8))
def test_several_loops_against_the_depth_first_enumeration(seed, rule):
    line = small_line(seed, stations=(3, 3), loops=2 + seed % 2)
    normal, rework, _ = depth_first_batch(line, 2, 3, rule)
    result = batch_reliability(line, 2, 3, rule=rule)
    low, high = result.bounds
    assert "Monte Carlo" in result.note
    assert low <= result.reliability <= high < low + 0.012
    assert result.reliability == pytest.approx(normal + rework, abs=high - low)
    assert result.without_rework == pytest.approx(normal, abs=0.012)
    assert batch_curve(line, 3, rule=rule).reliabilities[1] == pytest.approx(result.reliability)
    assert batch_reliability(line, 2, 3, rule=rule) == result


@pytest.mark.parametrize("loops", [0, 1, 3])
def test_a_large_batch_against_monte_carlo(loops):
    line = [replace(s, mttr_minutes=150) for s in plant_line(12, loops, rate=400)]
    normal, total = simulate_batches(line, 2000, 50_000)
    curve = batch_curve(line, 2000).reliabilities
    for demand in np.quantile(total, [0.05, 0.5, 0.95]).astype(int):
        result = batch_reliability(line, demand, 2000)
        assert result.reliability == pytest.approx((total >= demand).mean(), abs=0.012)
        assert result.without_rework == pytest.approx((normal >= demand).mean(), abs=0.012)
        assert curve[demand - 1] == pytest.approx(result.reliability, abs=1e-10)


@pytest.mark.parametrize(("first_pass", "share"), [(0.9, 0.8), (0.3, 1), (0, 0.5), (0.999, 1)])
@pytest.mark.slow
def test_with_ample_capacity_against_the_binomial(first_pass, share):
    ample = Capacity([1e6], [1])
    line = [
        Station("a", capacity=ample, qualified_rate=0.95, rework_qualified_rate=1),
        Station(
            "b",
            capacity=ample,
            qualified_rate=first_pass,
            rework_qualified_rate=0.7,
            rework_to="a",
            rework_share=share,
        ),
        Station("c", capacity=ample, qualified_rate=0.9),
    ]
    chance = 0.95 * (first_pass + (1 - first_pass) * share * 0.7) * 0.9
    expected = binom.sf(np.arange(3000), 3000, chance)
    assert batch_curve(line, 3000).reliabilities == pytest.approx(expected, abs=1e-10)
    for demand in (1, round(3000 * chance), 3000):
        result = batch_reliability(line, demand, 3000)
        assert result.reliability == pytest.approx(expected[demand - 1], abs=1e-10)
    assert highest_batch_demand(line, 3000) == np.count_nonzero(expected >= 0.9)
    smallest = next(n for n in range(500, 3000) if binom.sf(499, n, chance) >= 0.9)
    assert batch_reliability(line, 500).required_input == smallest


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("target", [0.3, 0.8, 1])
def test_the_search_against_trying_every_input(rule, target):
    line = rework_network("high")
    every = {n: batch_reliability(line, 5, n, rule=rule).reliability for n in range(5, 20)}
    goal = min(target, max(every.values()))
    result = batch_reliability(line, 5, rule=rule, target=target)
    assert result.required_input == min(n for n in every if every[n] >= goal)
    assert result.reliability == pytest.approx(every[result.required_input])
    assert (result.note is None) == (goal == target)


def test_the_search_with_several_loops_finds_the_first_input_that_is_enough():
    line = plant_line(4, 2, rate=20)
    result = batch_reliability(line, 60, samples=2000)
    fewer = batch_reliability(line, 60, result.required_input - 1, samples=2000)
    assert fewer.reliability < 0.9 <= result.reliability


def test_capacity_that_is_whole_but_for_rounding_is_not_floored():
    line = [Station("a", capacity=Capacity([100], [1]))]
    assert math.floor(100 * 0.29) == 28
    assert batch_reliability(line, 29, 29, hours=0.29).reliability == 1


def test_a_loop_that_carries_nothing_leaves_the_answer_exact():
    line = rework_network("low")
    line[3] = replace(line[3], rework_to="n1", rework_share=0)
    assert batch_reliability(line, 10, 14) == batch_reliability(rework_network("low"), 10, 14)


@pytest.mark.parametrize(
    ("demand", "units", "note"), [(12, 10, "above the input"), (16, 20, "'n1'"), (16, None, "'n1'")]
)
def test_an_impossible_demand_says_why(demand, units, note):
    result = batch_reliability(rework_network("low"), demand, units)
    assert result.reliability == 0
    assert note in result.note


def test_a_station_that_passes_nothing_is_named():
    line = rework_network("low")
    line[0] = replace(line[0], qualified_rate=0)
    result = batch_reliability(line, 5)
    assert (result.reliability, result.required_input) == (0, None)
    assert "'n1'" in result.note


def test_size_limits():
    line = plant_line(30, 1, rate=20_000)
    with pytest.raises(Declined, match="limit of 50,000"):
        batch_reliability(line, 50_000, 60_000)
    with pytest.raises(Declined, match="limit of 50,000"):
        batch_reliability(line, 60_000)
    with pytest.raises(Declined, match="beyond the size"):
        batch_curve(line, 50_000)
    with pytest.raises(Declined, match="50 rework loops"):
        batch_reliability(plant_line(200, 50), 10, 20)


@pytest.mark.parametrize("wrong", [{"rule": "paper"}, {"hours": 0}, {"batch_input": 2.5}])
def test_a_wrong_argument_is_named(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        batch_reliability(rework_network("low"), 2, **wrong)
