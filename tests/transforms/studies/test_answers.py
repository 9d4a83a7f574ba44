"""Each line's one answer and its backtests, on simulated logs."""

import re
from dataclasses import fields, replace
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from plantkpi.flows.refresh import steps
from plantkpi.transforms.studies.estimate.estimation import estimate
from plantkpi.transforms.studies.forecast.outlook import Outlook
from plantkpi.transforms.studies.tables import Rows
from support.plants import PlantUnderTest
from support.rough_lines import CALENDAR, Rough, write_line

PLANT, DAYS, DEMAND = '[plant]\ntimezone = "UTC"\n', 25, 23
LINE = Rough(*(np.array([each, each]) for each in (30.0, 60.0, 10.0, 10, 0.99, 1.0)))


@pytest.fixture(scope="module")
def studied(tmp_path_factory):
    """The same logs under several configurations; the shifts' output; and the studies' input."""
    root, config, jobs = tmp_path_factory.mktemp("answers"), PLANT + CALENDAR, {}
    edits = {
        "sound": ("", ""),
        "wrong buffers": ("buffer_after = 10", "buffer_after = 0"),
        "no buffers": ("buffer_after = 10", ""),
        "no demand": ("demand_per_hour = 23", ""),
    }
    for name, edit in edits.items():
        own, made = write_line(root, name, LINE, DAYS, 1, DEMAND)
        config += own.replace(*edit)
    short, _ = write_line(root, "wrong rates", LINE, 3, 1, DEMAND, "end counts")
    config += re.sub(r"rate_per_hour = \S+", "rate_per_hour = 45", short)
    config += '[[plans]]\nname = "rush"\nline = "sound"\nquantity = 9000\ndue = 2026-02-10\n'
    study = steps.study
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(steps, "study", lambda job: study(jobs.setdefault(job[0].name, job)))
        return PlantUnderTest(root, config).run(), np.asarray(made), jobs


def answer(plant, line):
    return plant.frame("from line_forecasts").filter(line=line).row(0, named=True)


def test_a_sound_line_is_answered_by_its_replay(studied):
    plant, made, _ = studied
    found = answer(plant, "sound")
    assert (found["basis"], found["fallback_reason"]) == ("replay", None)
    assert found["logged_share"] == pytest.approx((made >= DEMAND * 7.5).mean())
    assert found["probability_low"] < found["logged_share"] < found["probability_high"]
    assert answer(plant, "no demand")["good_per_hour"] == pytest.approx(made.mean() / 7.5, rel=0.01)


@pytest.mark.parametrize(
    ("line", "why"), [("wrong buffers", "less than its logs"), ("no buffers", "Add buffer_after")]
)
def test_past_output_stands_in_and_says_why(studied, line, why):
    plant, made, _ = studied
    found = answer(plant, line)
    assert found["basis"] == "past_output"
    assert found["probability"] == pytest.approx((made >= DEMAND * 7.5).mean())
    assert why in found["fallback_reason"] and why in found["answer"]
    assert "from the past output of 25 logged days" in found["answer"]


def test_the_report_leads_with_the_answer_the_plans_and_the_costliest_stop(studied):
    page = (studied[0].root / "out" / "report.html").read_text("utf-8")
    card = next(each for each in page.split('class="area"') if "<h2>sound</h2>" in each)
    said = ("by shift", "from a replay of 25", "rush", "9,000", "Wed 11 Feb", "Halve the time lost")
    places = [card.index(each) for each in said]
    assert places == sorted(places)


def test_three_days_of_logs_outweigh_a_model_with_wrong_rates(studied):
    found = answer(studied[0], "wrong rates")
    assert found["basis"] == "past_output" and not found["is_on_target"]


@pytest.mark.parametrize("line", ["sound", "no buffers", "no demand"])
def test_backtests_tell_what_had_been_and_what_happened(studied, line):
    plant, made, _ = studied
    checks = plant.frame("from forecast_checks").filter(line=line)
    assert checks["origin"].n_unique() == 4
    for row in checks.iter_rows(named=True):
        known = 10 * (row["origin"] - date(2026, 1, 5)).days // 7
        count = {"shift": 1, "day": 2, "week": 10}[row["horizon"]]
        assert row["good_units"] == pytest.approx(made[known : known + count].sum())
        assert row["units_low"] < row["likely_units"] < row["units_high"]
        share = pytest.approx((made[:known] >= DEMAND * 7.5).mean())
        assert row["past_shift_share"] == (None if line == "no demand" else share)


def spoiled(logs, since):
    """With every number from that day on halved, and every stop an hour longer."""
    changed = {}
    for each in fields(logs):
        frame, is_later = getattr(logs, each.name), pl.col("day") >= since
        if isinstance(frame, pl.DataFrame) and "day" in frame.columns:
            frame = frame.with_columns(
                pl.col(pl.Float64) * pl.when(is_later).then(0.5).otherwise(1)
            )
            if each.name == "stops":
                frame = frame.with_columns(pl.col("end") + is_later * 3_600_000_000)
            changed[each.name] = frame
    return replace(logs, **changed)


def test_later_logs_leave_an_earlier_forecast_as_it_was(studied):
    line, window = studied[2]["sound"]
    day = date(2026, 1, 19)
    other = replace(
        spoiled(window, day),
        shift_logs=spoiled(window.shift_logs, day),
        rates=window.rates.with_columns(pl.col("rate") / 2),
    )
    one, two = (
        Outlook.of(estimate(line, each, Rows("")).model, line, each).before(day)
        for each in (window, other)
    )
    assert np.array_equal(one.best.units, two.best.units)
    means = [[(s.rate, s.failures.means) for s in each.model.stations] for each in (one, two)]
    assert means[0] == means[1]


def test_irregular_hours_without_a_calendar_are_no_whole_days(tmp_path, capsys):
    config = PLANT + (
        '[[sources]]\nkind = "states"\npath = "logs/states/*.csv"\ngaps = "running"\n'
        '[[sources]]\nkind = "counts"\npath = "logs/counts/*.csv"\n'
    )
    for name in ("stops", "counted", "counts"):
        config += f'[[lines]]\nname = "{name} line"\ndemand_per_hour = 40\n'
        config += f'[[lines.stations]]\nname = "{name}"\nrate_per_hour = 60\n'
    days = [datetime(2026, 1, 5) + timedelta(day) for day in (0, 1, 3, 4, 8, 9, 11, 15, 16, 18)]
    stops = [day + timedelta(hours=hour) for day in days for hour in range(9, 15)]
    plant = PlantUnderTest(tmp_path, config).states(
        *(
            f"{m},{at},{at + timedelta(minutes=5)},down"
            for m in ("stops", "counted")
            for at in stops
        )
    )
    counts = (f"{m},{day:%F} 14:00,300" for m in ("counted", "counts") for day in days)
    plant.write("counts/a.csv", "machine,time,count", *counts).run()
    for name in ("stops", "counted", "counts"):
        found = answer(plant, f"{name} line")
        assert found["probability"] is None and "add [[shifts]]" in found["answer"]
        assert ("Expect 300 good units on a day" in found["answer"]) == (name != "stops")
    assert not plant.value(
        "select count(reliability) from line_reliability where engine = 'simulated'"
    )
    said = capsys.readouterr().out
    assert said.index("counted line: Expect 300") < said.index("limited by")
