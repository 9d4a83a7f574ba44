"""Plans on lines that make the same in every hour, so that each figure can be had by hand.

The logs run from Monday 9 to noon on Wednesday 25 March 2026, in Berlin. A shift is 06:00 to 14:00
with a break from 10:00 to 11:00, and makes 700. Friday 27 is a holiday, and the clocks go forward
on Sunday 29.
"""

from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from plantkpi.flows.cli import main
from support.plants import PlantUnderTest

COUNTED = ("queue", "past", "mixed", "listed", "bare", "midway")
SIMULATED = "rate_per_hour = {}, mtbf_minutes = 1e9, mttr_minutes = 1"
LINES = "".join(
    f'{{ name = "{n}", demand_per_hour = 90, stations = [{{ name = "{n}" }}] }},' for n in COUNTED
)
BY_PRODUCT = "".join(
    f'{{ line = "{n}", product = "{p}", quantity = {q}, start = {start}, due = {due} }},'
    for n in ("mixed", "timed")
    for p, q, start, due in (
        ("large", 450, "2026-03-24", "2026-03-26"),
        ("NEW", 100, "2026-03-30", "2026-03-30"),
    )
)
CONFIG = f"""
sources = [
  {{ kind = "counts", path = "logs/counts/*", time_marks = "end" }},
  {{ kind = "states", path = "logs/states/*" }},
  {{ kind = "plans", path = "logs/plans/*" }},
]
rates = [
  {{ station = "mixed", product = "small", rate_per_hour = 125 }},
  {{ station = "mixed", product = "large", rate_per_hour = 62.5 }},
  {{ station = "mixed", product = "new", rate_per_hour = 25 }},
  {{ station = "timed", product = "small", rate_per_hour = 125 }},
  {{ station = "timed", product = "large", rate_per_hour = 62.5 }},
  {{ station = "timed", product = "new", rate_per_hour = 25 }},
]
lines = [
  {LINES}
  {{ name = "timed", stations = [{{ name = "timed" }}] }},
  {{ name = "declared", stations = [{{ name = "declared", {SIMULATED.format(60)} }}] }},
  {{ name = "unknown", stations = [{{ name = "unknown" }}] }},
]
plans = [
  {{ name = "a", line = "queue", quantity = 2400, start = 2026-03-23, due = 2026-03-26 }},
  {{ name = "b", line = "queue", quantity = 700, due = 2026-03-27T22:00:00 }},
  {{ name = "old", line = "past", quantity = 10, start = 2025-01-06, due = 2025-01-10 }},
  {{ name = "done", line = "past", quantity = 1000, start = 2026-03-09, due = 2026-03-10 }},
  {{ name = "late", line = "past", quantity = 800, start = 2026-03-16, due = 2026-03-16 }},
  {{ name = "behind", line = "past", quantity = 2000, start = 2026-03-23, due = 2026-03-24 }},
  {{ name = "half", line = "midway", quantity = 900, start = 2026-03-24T12:00:00 }},
  {{ name = "one", line = "declared", quantity = 120, start = 2026-03-30, due = 2026-03-30 }},
  {{ name = "none", line = "unknown", quantity = 120, due = 2026-03-30 }},
  {BY_PRODUCT}
]

[plant]
timezone = "Europe/Berlin"
holidays = [2026-03-27]

[[shifts]]
name = "early"
start = "06:00"
end = "14:00"
days = ["mon", "tue", "wed", "thu", "fri"]
breaks = [["10:00", "11:00"]]
"""
PLANS = "Order;Line;Qty;Due date"


def march(day, hour, minute=0):
    return datetime(2026, 3, day, hour, minute, tzinfo=ZoneInfo("Europe/Berlin"))


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    counts, states = [], []
    for day in (date(2026, 3, 9) + timedelta(days) for days in range(17)):
        if day.weekday() < 5:
            hours = (7, 8, 9, 10, 12, 13, 14)[: 5 if day.day == 25 else 7]
            states.append(f"timed,{day} 06:00,{day} {hours[-1]}:00,running")
            for line in (*COUNTED, "timed"):
                made = ("100,small", "50,large")[day.day % 2 == 0]
                made = made if line in ("mixed", "timed") else "100,"
                counts += [f"{line},{day} {hour:02}:00,{made}" for hour in hours]
    plant = PlantUnderTest(
        tmp_path_factory.mktemp("plans"),
        CONFIG[: CONFIG.index("rates = ")] + CONFIG[CONFIG.index("[plant]") :],
    ).states(*states)
    plant.write("counts/log.csv", "machine,time,count,product", *counts)
    plant.write("plans/erp.csv", PLANS, "cancelled;listed;5;26.03.2026").run().configure(CONFIG)
    rows = (
        "4711;Listed;900;26.03.2026",
        "4712;listed;100;30.03.2026 06:30",
        "4713;lsted;1;30.03.2026",
    )
    return plant.write("plans/erp.csv", PLANS, *rows, "4714;listed;many;30.03.2026").run()


def plans(plant, line, *columns):
    query = f"from plan_forecasts where line = '{line}' order by sequence"
    return plant.frame(query).select(columns).rows()


def test_a_plan_counts_what_is_made_and_the_next_waits_for_it(plant):
    assert plans(plant, "queue", "made", "probability", "start", "finish_median") == [
        (1900, 1, march(23, 0), march(26, 9)),
        (0, 0, march(26, 9), march(30, 9)),
    ]
    assert plans(plant, "queue", "output_median", "basis")[0] == (2800, "past_output")
    curve = plant.rows("select time, output_median from plan_curves where plan = 'a' order by 1")
    assert curve[:3] == [(march(25, 12), 1900), (march(25, 14), 2100), (march(26, 6), 2100)]


def test_plans_that_are_over(plant):
    assert plans(plant, "past", "plan_status", "made", "probability", "finish_median") == [
        (None, None, None, None),
        ("finished", 1400, 1, march(10, 9)),
        ("finished_late", 800, 0, march(17, 7)),
        ("overdue", 1900, 0, march(25, 13)),
    ]


def test_a_start_within_a_shift(plant):
    assert plans(plant, "midway", "made", "probability", "finish_90") == [
        (700, None, march(25, 14))
    ]


@pytest.mark.parametrize(("line", "basis"), [("mixed", "past_output"), ("timed", "replay")])
def test_a_product_runs_at_its_real_speed_or_as_far_below_its_rate_as_others(plant, line, basis):
    large, new = plans(plant, line, "made", "basis", "finish_median")
    assert (large[:2], new[:2]) == ((350, basis), (0, basis))
    assert abs(new[2] - march(30, 12)) <= timedelta(minutes=5)
    assert plans(plant, line, "output_median")[0][0] == pytest.approx(350 + 9 * 50, abs=3)


def test_a_changed_list_of_plans_replaces_the_old_one(plant):
    assert plans(plant, "listed", "plan", "due", "probability", "finish_median") == [
        ("4711", march(27, 0), 1, march(26, 14)),
        ("4712", march(30, 6, 30), 0, march(30, 7)),
    ]
    assert "'listed'?" in plant.value("select message from data_quality where topic = 'plan_line'")
    assert "quantity is not a number" in plant.value("select reason from rejected_rows")


def test_without_plans_the_next_shift_day_and_week_are_held_to_the_demand(plant):
    assert plans(plant, "bare", "plan", "quantity", "due", "output_median") == [
        ("next shift", 630, march(26, 14), 700),
        ("next day", 630, march(26, 14), 700),
        ("next week", 4 * 630, march(26, 14) + timedelta(6), 4 * 700),
    ]


def test_lines_without_logs(plant):
    ((basis, finish),) = plans(plant, "declared", "basis", "finish_median")
    assert (basis, finish) == ("model", march(30, 8))
    ((probability, note),) = plans(plant, "unknown", "probability", "note")
    assert probability is None
    assert "Log its counts" in note


def test_the_command_answers_in_words(plant, capsys):
    asked = ("--line", "queue", "--quantity", 300, "--due", "2026-03-30T10:00")
    assert plant.command("forecast", *asked) == 0
    assert "by Mon 30 Mar 2026 10:00 is under 1 %" in " ".join(capsys.readouterr().out.split())
    assert plant.command("forecast", *asked, "--alone") == 0
    assert "end by Thu 26 Mar 2026 07:00" in " ".join(capsys.readouterr().out.split())
    assert main(["forecast", str(plant.root), "--line", "queue", "--quantity", "0"]) == 2
    assert "--quantity" in capsys.readouterr().err


def test_whatif_shows_the_effect_on_plans(plant, capsys):
    plant.command("whatif", "--line", "declared", "--set", "declared.rate_per_hour=120")
    shown = " ".join(capsys.readouterr().out.split())
    assert "likely finish Mon 30 Mar 2026 08:00 Mon 30 Mar 2026 07:00" in shown
    plant.command("whatif", "--line", "queue", "--set", "queue.machines=2")
    assert "Past output cannot show" in " ".join(capsys.readouterr().out.split())
