"""Intervals from resampled days, and what a study promises whatever its input."""

import pickle
import subprocess
import sys
from dataclasses import fields, replace
from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal
from scipy import stats

from plantkpi.schemas.catalog.lines import TABLES
from plantkpi.transforms.studies.engines.engine import Engine
from plantkpi.transforms.studies.engines.flow import Flow
from plantkpi.transforms.studies.estimate.estimation import estimate
from plantkpi.transforms.studies.study import study_line
from plantkpi.transforms.studies.tables import Rows
from support.line_windows import FIRST_DAY, as_logged, line_of, row, simulated_window, window_of

TIMES = {"mtbf_minutes": 100, "mttr_minutes": 10}
KNOWN = line_of(
    {"name": "turn", "machines": ["a", "b", "c"], "rate_per_hour": 11, "repair_cost": 5, **TIMES},
    {
        "name": "fit",
        "rate_per_hour": 22,
        "qualified_rate": 0.9,
        "rework_to": "turn",
        "buffer_after": 2,
    }
    | {"feeders": [{"name": "hubs", **TIMES, "rate_per_hour": 25}], **TIMES},
    demand_per_hour=19.8,
    maintenance_budget=5,
    batch_demand=15,
    order_quantity=5,
)


@pytest.fixture(scope="module")
def logged():
    line, actual = as_logged(KNOWN)
    return line, simulated_window(actual, days=20, seed=3)


def daily_uptimes(hours):
    rows = [
        {"station": "cut", "start": start, "end": end, "machines_up": level}
        | {"day": FIRST_DAY + timedelta(day)}
        for day, up in enumerate(hours)
        for start, end, level in ((0, up, 1), (up, 20, 0))
    ]
    line = line_of(
        {"name": "cut", "rate_per_hour": 9}, {"name": "x", "capacity": [[9, 1]]}, demand_per_hour=5
    )
    return row(study_line(line, window_of(capacity=rows)), "line_reliability")


def test_interval_against_students_t_for_the_mean_of_days():
    hours = np.random.default_rng(0).binomial(20, 0.6, 25)
    figure = daily_uptimes(hours.tolist())
    low, high = stats.t.interval(0.9, 24, hours.mean() / 20, stats.sem(hours / 20))
    found = (figure["reliability_low"], figure["reliability_high"])
    assert found == pytest.approx((low, high), abs=0.1 * (high - low))
    assert figure["logged_days"] == 25


def test_few_days_are_flagged_and_fewer_give_no_interval():
    five, two = daily_uptimes([12, 15, 18, 11, 19]), daily_uptimes([12, 15])
    assert five["is_rough"]
    assert "fewer than 10 days" in five["note"]
    assert five["reliability_low"] < 0.75 < five["reliability_high"]
    assert two["reliability_low"] is None
    assert "takes 3 days" in two["note"]


def test_all_flow_draws_at_once_against_the_library_draw_by_draw(logged):
    rows = Rows("line")
    found = estimate(*logged, rows)
    flow = Flow(found.model, KNOWN.demand_per_hour, found.evidence, rows)
    at_once = flow.resampled(flow.resamples())
    assert 0 < np.count_nonzero(at_once[:60]) < 60, "some draws should put a load past a level"
    assert at_once[:60] == pytest.approx(Engine.resampled(flow, 60))


def test_the_order_of_rows_changes_no_table(logged):
    line, window = logged
    line = line.model_copy(
        update={"stations": tuple(s.model_copy(update={"buffer_after": 0}) for s in line.stations)}
    )
    shuffled = {
        field.name: frame.sample(fraction=1, shuffle=True, seed=1)
        for field in fields(window)
        if isinstance(frame := getattr(window, field.name), pl.DataFrame)
    }
    first = study_line(line, window)
    sent = pickle.loads(pickle.dumps((line, replace(window, **shuffled))))
    second = pickle.loads(pickle.dumps(study_line(*sent)))
    assert first.tables["line_reliability"]["reliability_low"].count() == 5
    for name, table in first.tables.items():
        assert_frame_equal(table, second.tables[name], check_exact=True)
    assert first.findings == second.findings


def test_a_line_that_is_not_simulated_does_not_load_numba():
    script = (
        "import sys, datetime\n"
        "from plantkpi.schemas.lines import Line\n"
        "from plantkpi.transforms.studies.study import study_line\n"
        "from plantkpi.transforms.studies.window import Window\n"
        "stations = [{'name': name, 'capacity': [[9, 1]]} for name in 'ab']\n"
        "line = Line(name='l', stations=stations, demand_per_hour=1)\n"
        "study_line(line, Window.empty(datetime.date.today()))\n"
        "sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


SOME = st.sampled_from([0, 0, 1, 7, 480])
SHARE = st.sampled_from([0.0, 0.5, 1.0])


@st.composite
def odd_lines_and_windows(draw):
    stations, frames = [], {"machines": [], "starvations": [], "inspections": [], "capacity": []}
    for name in "ab"[: draw(st.integers(1, 2))]:
        feeder = {"name": f"{name}f"} | draw(st.sampled_from([{}, TIMES, {"rate_per_hour": 2}]))
        optional = {
            "rate_per_hour": st.sampled_from([0.5, 9]),
            "machines": st.just([name, f"{name}2"]),
            "qualified_rate": SHARE,
            "rework_to": st.just("a"),
            "repair_cost": SOME,
            "capacity": st.sampled_from([[[0, 1]], [[0, 0.5], [7, 0.5]], [[3, 0.2], [10, 0.8]]]),
            "feeders": st.just([feeder]),
        }
        times = draw(st.sampled_from([{}, TIMES, {"mtbf_minutes": 5, "mttr_minutes": 0}]))
        stations.append({"name": name} | times | draw(st.fixed_dictionaries({}, optional=optional)))
        for day in draw(st.sets(st.integers(0, 3))):
            place = {"station": name, "day": FIRST_DAY + timedelta(day)}
            states = ("running", "blocked", "starved", "down", "setup")
            sums = {f"{state}_minutes": draw(SOME) for state in states}
            failures = draw(SOME) * bool(sums["down_minutes"])
            frames["machines"].append(place | sums | {"machine": name, "failures": failures})
            starved = {"starved_minutes": sums["starved_minutes"]}
            starved["starvations"] = draw(SOME) * bool(sums["starved_minutes"])
            source = draw(st.sampled_from(["", f"{name}f"]))
            frames["starvations"].append(place | starved | {"starved_by": source})
            frames["inspections"].append(place | {"passed": draw(SOME), "failed": draw(SOME)})
            hours = {"start": 24 * day, "end": 24 * day + 8}
            frames["capacity"].append(place | hours | {"machines_up": draw(SHARE)})
    keys = {"demand_per_hour": 3, "maintenance_budget": 5, "batch_demand": 2, "order_quantity": 3}
    # A last station with no buffer before it keeps the simulator out, which would take too long.
    last = {"name": "z", "rate_per_hour": 9, **TIMES}
    clock = draw(st.sampled_from(["time", "operation"]))
    return line_of(*stations, last, **keys, failure_clock=clock), window_of(**frames)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(odd_lines_and_windows())
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_odd_logs_give_valid_tables_and_a_note_for_each_missing_figure(case):
    tables = study_line(*case).tables
    for table in TABLES:
        frame = tables[table.name]
        assert frame.select(column.name for column in table.key).drop_nulls().n_unique() == len(
            frame
        )
        for column in (c for c in (*table.key, *table.values) if frame[c.name].count()):
            assert column.low is None or frame[column.name].min() >= column.low, column.name
            assert column.high is None or frame[column.name].max() <= column.high, column.name
    for figure in tables["line_reliability"].to_dicts():
        assert figure["reliability"] is not None or figure["note"]
        assert "could not be computed" not in (figure["note"] or "")
        if figure["reliability_low"] is not None:
            assert figure["reliability_low"] <= figure["reliability"] <= figure["reliability_high"]
