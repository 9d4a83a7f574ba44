from datetime import UTC, date, datetime, timedelta

import polars as pl
import pytest

from plantkpi.flows.alerts.conditions import of_failure, of_results
from plantkpi.flows.alerts.news import News, compare, news_message
from plantkpi.flows.database import Database, create_statement
from plantkpi.schemas.catalog import CATALOG

LINE = {"line": "axle", "demand_per_hour": 25, "target_reliability": 0.9, "answer": "So it is."}


def day(number):
    return date(2026, 3, 1) + timedelta(number)


@pytest.fixture
def night():
    """Takes the rows of a night's tables, and gives what begins (+) and ends (-)."""
    tables = ("plant", "data_quality", "line_forecasts", "plan_forecasts", "drifts")

    def night(number=0, problems=(), is_backfill=False, fails=False, **rows):
        rows["plant"] = [{"as_of": day(number), "timezone": "UTC"}]
        for name in tables:
            results.run(f"delete from {name}")
            results.append(name, pl.DataFrame(rows.get(name, [])))
        survey = of_results(results, problems, is_backfill)
        night.told, night.news = compare(night.told, of_failure("", day(0)) if fails else survey)
        return " ".join("-+"[each.is_bad] + each.topic for each in night.news)

    night.told = []
    with Database.open(None) as results:
        for name in tables:
            results.run(create_statement(CATALOG[name], name))
        yield night


def line(is_on_target):
    return {"line_forecasts": [LINE | {"is_on_target": is_on_target}]}


def plan(chance, status="open", is_given=True):
    row = {"line": "axle", "plan": "week 12", "is_given": is_given, "plan_status": status}
    row |= dict.fromkeys(("probability", "probability_low", "probability_high"), chance)
    row |= {"quantity": 100, "due": datetime(2026, 3, 20, tzinfo=UTC)}
    return line(True) | {"plan_forecasts": [row]}


def drifts(*steps):
    same = {"machine": "M1", "measure": "repair_time", "summary": "It changed."}
    return {"drifts": [same | {"day": day(at), "is_better": better} for at, better in steps]}


def test_a_line_that_is_too_close_to_call_stays_as_it_was_told(night):
    verdicts = [None, False, None, False, None, True, None, True]
    assert [night(**line(v)) for v in verdicts] == ["", "+line", "", "", "", "-line", "", ""]


def test_a_plan_does_not_flap_about_its_target(night):
    chances = [0.897, 0.85, 0.91, 0.88, None, 0.96, 0.91]
    assert [night(**plan(c)) for c in chances] == ["", "+plan", "", "", "", "-plan", ""]


def test_a_late_plan_ends_when_it_is_finished_or_removed(night):
    assert night(**plan(0.1, is_given=False)) == ""
    assert night(**plan(None, "overdue")) == "+plan"
    assert night(**plan(None, "finished_late")) == "-plan"
    assert "after the due time" in night.news[0].words
    assert night(**plan(0.1)) == "+plan"
    assert night(**line(True)) == "-plan"
    assert night.news[0].words == "Plan 'week 12' of line axle is no longer listed."


def test_a_drift_may_move_or_be_missed_for_a_night_and_is_still_the_same(night):
    assert night(9, **drifts((2, True))) == ""
    assert night(10, **drifts((5, False))) == "+drift"
    assert night(11, **drifts((8, False))) == ""
    assert night(12) == ""
    assert night(13, **drifts((3, False))) == ""
    assert night(30, **drifts((5, False), (25, False))) == "+drift"
    assert night(31, **drifts((5, False), (26, False))) == ""
    assert night(40, **drifts((26, False), (36, True))) == "-drift"
    assert night(50, **drifts((45, False))) == "+drift"
    assert [night(number) for number in (51, 52, 53, 54)] == ["", "", "-drift", ""]


def test_a_failure_or_a_backfill_ends_nothing_that_it_cannot_judge(night):
    now = line(False) | drifts((5, False))
    assert night(30, **now) == "+line +drift"
    assert night(fails=True) == "+failed"
    assert night(fails=True) == ""
    assert night(2, is_backfill=True, **plan(0.1)) == "-failed"
    assert night(31, **now) == ""


def test_each_refused_file_is_told_once_whatever_its_details(night):
    one, two = (f"No. {n}.csv was refused as a states log" for n in (1, 2))
    assert night(problems=[f"{one}: line 7"]) == "+partial"
    assert night(problems=[f"{one}: line 9", f"{two}: empty"]) == "+partial"
    assert night(problems=[f"{two}: empty"]) == "-partial"
    assert night.news[0].words == f"No longer the case: {one}."


def test_many_refused_files_hide_no_other_news():
    news = [*(News("partial", True, f"file {n}") for n in range(99)), News("line", True, "axle")]
    *_, last, rest = news_message("Leeds", news).body.split("\n\n")
    assert (last, rest) == ("axle", "... and 80 more. See the report.")
