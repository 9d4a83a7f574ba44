"""Simulated logs on the wall clock."""

from datetime import date, timedelta

import polars as pl
import pytest

from plantkpi.reliability.simulation import LOGGED_STATES, Line, Machine, Station, simulate_logs
from plantkpi.schemas.plant import Plant
from plantkpi.transforms.simulated_logs import Products, simulated_logs, working_periods
from support.simulated_lines import rework_line

NIGHT = {"name": "night", "start": "22:00", "end": "06:00", "breaks": [["04:00", "04:30"]]}
PLANT = Plant.model_validate({"plant": {"timezone": "Europe/Berlin"}, "shifts": [NIGHT]})
WORKING = working_periods(PLANT, date(2025, 10, 20), date(2025, 10, 29))
HOURS = 10 * 7.5 + 1  # the clocks go back in one of these nights
REASONS = {"mill": {"down": {"jam": 3, "spindle": 1}}}
SECONDS = (pl.col("end") - pl.col("start")).dt.total_seconds()


@pytest.fixture(scope="module")
def logs():
    return simulated_logs(rework_line(), WORKING, seed=3, reasons=REASONS)


def test_each_machine_fills_each_working_period_exactly(logs):
    rows = logs.states.join_asof(WORKING.select("start", period="start"), on="start")
    filled = rows.group_by("machine", "period").agg(
        pl.col("start").min(), pl.col("end").max(), seconds=SECONDS.sum()
    )
    expected = WORKING.select("start", "end", seconds=SECONDS)
    assert expected["seconds"].sum() == HOURS * 3600
    for _, machine in filled.group_by("machine"):
        assert machine.select(expected.columns).sort("start").equals(expected)
    assert logs.states.select(SECONDS.min()).item() > 0


def test_the_frames_hold_what_the_simulator_logged(logs):
    raw = simulate_logs(rework_line(), HOURS, [HOURS], seed=3)
    for code, state in enumerate(LOGGED_STATES):
        hours = (raw.end_hours - raw.start_hours)[raw.state == code].sum()
        logged = logs.states.filter(state=state).select(SECONDS.sum()).item() / 3600
        assert logged == pytest.approx(hours, abs=0.05)
    assert logs.counts["count"].sum() == raw.made.sum()
    rework = logs.inspections.filter(pl.col("pass") == "rework", station="test")
    assert rework.select("passed", "failed", "reworked").sum().row(0) == (
        raw.passed[0, 3, 1],
        raw.failed[0, 3, 1],
        raw.reworked[0, 3, 1],
    )
    assert set(logs.inspections["station"]) == {"cut", "check", "test"}
    fed = logs.states.drop_nulls("starved_by").select("state", "starved_by").unique()
    assert fed.rows() == [("starved", "inserts")]


def test_reports_fall_inside_the_period_that_they_count(logs):
    rows = logs.counts.join_asof(WORKING, left_on="time", right_on="start")
    assert rows.select((pl.col("end") - pl.col("time")).min()).item() == timedelta(seconds=1)


def test_reasons_have_their_shares_and_later_ones_take_longer(logs):
    stops = logs.states.drop_nulls("reason")
    assert stops.select(pl.col("machine").str.head(4), "state").unique().rows() == [
        ("mill", "down")
    ]
    jam, spindle = stops.group_by("reason").agg(pl.len(), SECONDS.mean()).sort("reason").rows()
    assert jam[1] / len(stops) == pytest.approx(0.75, abs=0.05)
    assert spindle[2] > 1.5 * jam[2]


def test_periods_out_of_order_are_refused():
    with pytest.raises(ValueError, match="in order of time"):
        simulated_logs(rework_line(), WORKING.reverse())


def test_each_product_is_made_at_its_own_rate_after_a_changeover():
    line = Line((Station("cut", 60, (Machine("saw"),)),))
    products = Products({"small": 7.5, "large": 7.5}, {"large": {"cut": 20}}, 30)
    logs = simulated_logs(line, WORKING.head(6), products=products)
    # Three nights of 7.5 hours. The second and the third open with half an hour's changeover.
    made = dict(logs.counts.group_by("product").agg(pl.sum("count")).rows())
    assert made == pytest.approx({"small": (7.5 + 7) * 60, "large": 7 * 20}, abs=3)
    setups = logs.states.filter(state="setup").select("product", SECONDS)
    assert setups.rows() == [("large", 1800), ("small", 1800)]
    assert logs.states.select(SECONDS.sum()).item() == 3 * 7.5 * 3600


def test_defects_split_the_failed_units_and_change_no_total(logs):
    split = simulated_logs(rework_line(), WORKING, 3, defects={"test": {"leak": 3, "noise": 1}})
    report = ("station", "time", "pass")
    before, after = (
        each.inspections.group_by(report).agg(pl.sum("passed", "failed", "reworked")).sort(report)
        for each in (logs, split)
    )
    assert after.equals(before)
    failed = dict(split.inspections.group_by("reason").agg(pl.sum("failed")).rows())
    assert failed["leak"] / (failed["leak"] + failed["noise"]) == pytest.approx(0.75, abs=0.08)


def test_a_rate_for_an_unknown_station_is_refused():
    with pytest.raises(ValueError, match="no station 'paint'"):
        simulate_logs(rework_line(), 8, rate_changes={4: {"paint": 10}})


def test_a_common_stop_holds_every_machine_and_nothing_else_is_logged_in_it():
    start, end = (WORKING["start"][1] + timedelta(minutes=m) for m in (10, 35))
    stop = pl.DataFrame({"start": [start], "end": [end], "reason": ["power cut"]})
    states = simulated_logs(rework_line(), WORKING.head(3), common_stops=stop).states
    during = states.filter(pl.col("start") < end, pl.col("end") > start)
    assert sorted(during.select("machine", "start", "end", "state", "reason").rows()) == sorted(
        (each.name, start, end, "down", "power cut") for each in rework_line().machines
    )
    with pytest.raises(ValueError, match="inside a working period"):
        simulated_logs(rework_line(), WORKING.head(1), common_stops=stop)
