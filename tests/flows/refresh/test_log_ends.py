"""Lines that make 100 in every hour of three shifts, and whose logs begin or end within a day."""

from datetime import UTC, datetime, timedelta

import pytest

from plantkpi.flows.alerts.conditions import of_results
from plantkpi.flows.publish.leads import line_leads
from plantkpi.flows.publish.published import open_results
from support.plants import PlantUnderTest

FIRST, HOUR = datetime(2026, 3, 9, 6), timedelta(hours=1)
# The hours since FIRST that each line has counts of. `behind` has states for 171.
COUNTED = {"cut": range(173), "late": range(16, 168), "behind": range(131)}
COUNTED["holed"] = [*range(24), *range(72, 168)]
LINES = "".join(
    f'{{ name = "{n}", demand_per_hour = 90, stations = [{{ name = "{n}"{rate} }}] }},'
    for n in (*COUNTED, "sheet")
    for rate in [", rate_per_hour = 100" * (n in ("behind", "sheet"))]
)
SHIFTS = "".join(
    f'{{ name = "{at}", start = "{at:02}:00", end = "{(at + 8) % 24:02}:00", until = 2026-03-31 }},'
    for at in (6, 14, 22)
)
CONFIG = f"""
sources = [
  {{ kind = "counts", path = "logs/counts/*", time_marks = "end" }},
  {{ kind = "states", path = "logs/states/*" }},
  {{ kind = "totals", path = "logs/totals/*", gaps = "running" }},
]
lines = [{LINES}]
shifts = [{SHIFTS}]
plans = [
  {{ name = "cut", line = "cut", quantity = 1000, due = 2026-03-17 }},
  {{ name = "behind", line = "behind", quantity = 9000, start = 2026-03-14, due = 2026-03-17 }},
  {{ name = "sheet", line = "sheet", quantity = 9000, start = 2026-03-14, due = 2026-03-18 }},
  {{ name = "long", line = "late", quantity = 1e6, start = 2025-01-06, due = 2026-12-18 }},
  {{ name = "after", line = "late", quantity = 100, due = 2026-12-19 }},
]

[plant]
timezone = "UTC"
"""


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    plant = PlantUnderTest(tmp_path_factory.mktemp("ends"), CONFIG)
    counts = (f"{n},{FIRST + (at + 1) * HOUR},100" for n, hours in COUNTED.items() for at in hours)
    totals = (f"sheet,{FIRST + at * HOUR},down,48,4" for at in range(0, 168, 8))
    plant.write("counts/log.csv", "machine,time,count", *counts)
    plant.write("totals/log.csv", "machine,time,state,minutes,stops", *totals)
    return plant.states(f"behind,{FIRST},{FIRST + 171 * HOUR},running").run()


def plan(plant, name):
    return plant.row(f"from plan_forecasts where plan = '{name}'")


@pytest.mark.parametrize(("line", "shifts"), [("cut", 21), ("late", 19), ("behind", 16)])
def test_shifts_that_the_counts_do_not_reach_are_no_bad_shifts(plant, line, shifts):
    row = plant.row(f"from line_forecasts where line = '{line}'")
    assert (row["logged_shifts"], row["probability"]) == (shifts, 1)
    assert row["good_per_hour"] == pytest.approx(100, abs=0.1)


def test_a_plan_goes_on_from_where_the_counts_end_and_says_so(plant):
    row = plan(plant, "behind")
    assert row["made"] == 1100
    assert abs(row["finish_90"] - datetime(2026, 3, 18, tzinfo=UTC)) < HOUR / 10
    assert "logs end 37 working hours before" in row["note"]
    assert "It has no start" in plan(plant, "cut")["note"]


def test_whole_days_without_a_count_are_said_to_be_left_out(plant):
    said = "select line from line_forecasts where answer like '%leaves out % without a count%'"
    assert plant.value(said) == "holed"
    assert "leaves out 2 working days" in plan(plant, "next week")["note"]


def test_totals_alone_tell_what_is_made(plant):
    assert plan(plant, "sheet")["made"] == pytest.approx(6 * 720)


def test_a_plan_that_began_before_the_window_is_not_taken_for_finished(plant):
    with open_results(plant.root / "out" / "results.duckdb") as results:
        found = {c.subject: c.is_bad for c in of_results(results, [], False).conditions["plan"]}
        assert "began before the window" in line_leads(results)["late"][1]
    assert found["'long' of line late"] is None
    assert "left of 'long'" in plan(plant, "after")["note"]
    report = (plant.root / "out" / "report.html").read_text("utf-8")
    assert "<b>long.</b> It began before" in report
    assert report.count("It began before") == 1


def test_a_calendar_that_ends_before_the_due_time_is_named(plant):
    assert "no shift after 2026-03-31" in plan(plant, "after")["note"]
    assert "no shift after" not in plan(plant, "behind")["note"]
