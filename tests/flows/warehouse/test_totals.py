"""Minutes lost without clock times, and failures without durations, against sums by hand."""

import pytest

from support.plants import PlantUnderTest
from support.waterfall import assert_waterfall_adds_up


def line(name, *machines, keys=""):
    names = ", ".join(f'"{machine}"' for machine in machines)
    return f"""
[[lines]]
name = "{name}"
demand_per_hour = 50
[[lines.stations]]
name = "at {name}"
machines = [{names}]
rate_per_hour = 60
{keys}"""


DECLARED = "mtbf_minutes = 90\nmttr_minutes = 10"
CONFIG = f"""
[plant]
stale_after_days = 0
micro_stop_minutes = 2
[[shifts]]
name = "early"
start = "06:00"
end = "14:00"
[[shifts]]
name = "late"
start = "14:00"
end = "22:00"
break_minutes = 30
[[sources]]
kind = "totals"
path = "logs/sheets/*"
gaps = "running"
[[sources]]
kind = "totals"
path = "logs/orders.csv"
constants = {{ state = "down", stops = 1 }}
gaps = "running"
[[sources]]
kind = "totals"
path = "logs/losses.csv"
constants = {{ state = "down" }}
[[sources]]
kind = "totals"
path = "logs/mended.csv"
priority = 1
[[sources]]
kind = "states"
path = "logs/batches.csv"
[[sources]]
kind = "states"
path = "logs/controller.csv"
priority = 1
[[sources]]
kind = "states"
path = "logs/stops.csv"
constants = {{ state = "down" }}
gaps = "running"
[[sources]]
kind = "counts"
path = "logs/counts.csv"
{line("whole", "press")}{line("untimed", "saw", "plane")}{line("uncounted", "mixer")}
{line("declared", "drill", keys=DECLARED)}{line("nearly", "lathe")}
"""
SHEET = "Machine,Date,Shift,Status,Reason,Minutes lost,No. of stops,Crew"
TIMES = "planned_minutes, running_minutes, down_minutes, failures, mtbf_minutes, mttr_minutes"


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    plant = PlantUnderTest(tmp_path_factory.mktemp("totals"), CONFIG)
    twice = ["press,2024-03-04,early,down,jam,20,1,red"] * 2
    plant.write("sheets/monday.csv", SHEET, *twice)
    plant.write(
        "sheets/week.csv",
        SHEET,
        *twice,
        "press,2024-03-04,early,setup,die,30,1,red",
        "press,2024-03-04,late,down,sensor,10,10,blue",
        "press,2024-03-04,late,planned_stop,meeting,60,1,blue",
        "press,2024-03-05,early,down,,,,red",
        "press,2024-03-06,late,down,motor,100,2,blue",
        "rests,2024-03-04,early,idle,lunch,40,1,",
        "rests,2024-03-04,late,idle,lunch,45,1,",
        "rests,2024-03-05,late,idle,lunch,25,1,",
        "rests,2024-03-06,late,idle,lunch,20,1,",
        "plane,2024-03-04,early,down,belt,60,1,",
        "oven,2024-03-04,early,down,burner,450,1,",
        "oven,2024-03-04,early,setup,recipe,150,1,",
        "kiln,2024-03-04,early,down,door,50,1,",
        "kiln,2024-03-04,late,down,door,7,1,",
        "robot,2024-03-04,early,down,gripper,55,1,",
        "robot,2024-03-04,late,down,gripper,20,1,",
        "robot,2024-03-05,,down,gripper,45,1,",
        *(f"twice,2024-03-0{day},early,down,jam,28,1," for day in "456"),
    )
    plant.write(
        "controller.csv",
        "machine,start,end,state",
        "robot,2024-03-04 06:00,2024-03-04 07:00,down",
        "robot,2024-03-04 07:00,2024-03-04 14:10,running",
        "robot,2024-03-05 06:00,2024-03-05 22:00,running",
    )
    plant.write("mended.csv", SHEET, "kiln,2024-03-04,early,down,door,5,1,")
    plant.write(
        "orders.csv",
        "machine,time,reason",
        *(f"{machine},2024-03-0{day} 09:00,belt" for machine in ("saw", "drill") for day in "466"),
    )
    plant.write(
        "batches.csv",
        "machine,start,end,state,product",
        "mixer,2024-03-04 08:00,2024-03-04 12:00,running,red",
        "mixer,2024-03-04 12:00,2024-03-04 16:00,running,white",
        "rests,2024-03-05 15:00,2024-03-05 15:20,idle,",
        *(f"twice,2024-03-0{day} 08:00,2024-03-0{day} 08:30,down," for day in "456"),
    )
    plant.write(
        "losses.csv",
        "machine,date,minutes,reason,product",
        "mixer,2024-03-04,120,valve,",
        "nobody,2024-03-04,15,valve,",
    )
    stops = [f"lathe,2024-03-05 {h}:00,2024-03-05 {h}:06" for h in range(10, 22)]
    plant.write("stops.csv", "machine,start,end", "lathe,2024-03-04 10:00,", *stops)
    made = ["press,2024-03-04,700", "press,2024-03-05,900", "press,2024-03-06,800"]
    return plant.write("counts.csv", "machine,date,count", *made, "saw,2024-03-04,960").run()


def times(plant, table, where):
    return plant.rows(f"select {TIMES} from {table} where {where}")


def test_idle_totals_give_what_the_state_log_leaves_of_a_floating_break(plant):
    assert plant.rows(
        "select planned_minutes, idle_minutes from machine_shifts "
        "where machine = 'rests' and (idle_minutes > 0 or shift = 'late') order by day, shift"
    ) == [(480, 40), (450, 15), (450, 15), (460, 0)]


def test_minutes_come_out_of_the_running_time_and_a_day_without_a_row_lost_nothing(plant):
    assert times(plant, "machine_days", "machine = 'press' order by day") == [
        (900, 820, 50, 2, 410, 20),
        (960, 960, 0, 0, None, None),
        (960, 860, 100, 2, 430, 50),
    ]
    assert plant.rows(
        "select reason, minutes, stops, failures from downtime_reasons where machine = 'press' "
        "order by minutes"
    ) == [
        ("sensor", 10, 10, 0),
        ("die", 30, 1, 0),
        ("jam", 40, 2, 2),
        ("meeting", 60, 1, 0),
        ("motor", 100, 2, 2),
    ]
    crews = "select crew, down_minutes from crew_summary where station = 'at whole' order by crew"
    assert plant.rows(crews) == [("blue", 110), ("red", 40)]


def test_a_days_count_is_spread_over_the_running_time_that_the_totals_leave(plant):
    made = plant.frame(
        "select units_made from station_shifts "
        "where station = 'at whole' and day = '2024-03-06' and is_scheduled order by shift"
    )
    assert [*made["units_made"]] == pytest.approx([800 * 480 / 860, 800 * 380 / 860])


def test_the_losses_of_a_line_add_up(plant):
    lost = "select sum(planned_minutes - running_minutes) from line_days where line = 'whole'"
    assert plant.value(lost) == 180
    assert plant.value("select sum(minutes) from line_losses where line = 'whole'") == 180
    assert_waterfall_adds_up(plant, "incomplete_shifts = 0")


def test_totals_beyond_the_time_are_cut_alike_and_reported(plant):
    where = "machine = 'oven' and day = '2024-03-04' and shift = 'early'"
    assert times(plant, "machine_shifts", where) == [(480, 0, 360, 1, 0, 360)]
    assert plant.rows(
        "select topic, subject, value from data_quality where topic like 'totals%' order by all"
    ) == [("totals_over_time", "oven", 120), ("totals_without_time", "nobody", 1)]


def test_a_higher_priority_sets_aside_only_its_own_shift(plant):
    assert plant.value("select down_minutes from machine_summary where machine = 'kiln'") == 5 + 7


def test_a_higher_state_log_sets_aside_the_totals_of_the_shifts_and_days_that_it_covers(plant):
    assert (
        plant.value("select down_minutes from machine_summary where machine = 'robot'") == 60 + 20
    )


def test_stops_in_both_totals_and_a_state_log_are_reported(plant):
    query = "select subject, value from data_quality where topic = 'counted_twice'"
    assert plant.rows(query) == [("twice", 3 * 28)]


def test_a_days_minutes_are_shared_as_the_logged_running_time(plant):
    assert times(plant, "machine_shifts", "machine = 'mixer' and planned_minutes > 0") == [
        (360, 270, 90, None, None, None),
        (120, 90, 30, None, None, None),
    ]
    query = "select running_minutes from product_summary where station = 'at uncounted'"
    assert plant.rows(query) == [(180,), (180,)]


@pytest.mark.parametrize("period", ["weeks", "months", "summary"])
def test_what_is_not_known_is_null_in_every_roll_up(plant, period):
    assert times(plant, f"machine_{period}", "machine = 'saw'") == [
        (2880, None, None, 3, 960, None)
    ]
    both = times(plant, f"station_{period}", "station = 'at untimed'")
    assert both == [(5760, None, None, 4, 1440, None)]
    assert times(plant, f"station_{period}", "station = 'at uncounted'") == [
        (480, 360, 120, None, None, None)
    ]
    assert (
        plant.rows(
            f"select efficiency, availability, performance, setup_minutes from station_{period} "
            "where station in ('at untimed', 'at declared')"
        )
        == [(None, None, None, 0)] * 2
    )


def test_what_is_not_known_is_null_for_lines_products_and_reasons(plant):
    first = "line = 'untimed' and day = '2024-03-04'"
    assert plant.rows(f"select availability, down_minutes, oee from line_days where {first}") == [
        (None, None, 0.5)
    ]
    assert plant.rows(f"select minutes from line_losses where {first}") == [(None,)]
    assert plant.rows(f"select performance from product_days where {first}") == [(None,)]
    reasons = "select minutes, failures from downtime_reasons where machine in ('saw', 'mixer')"
    assert plant.rows(f"{reasons} order by machine") == [(120, None), (None, 3)]


def test_a_stop_without_an_end_among_ended_ones_has_no_length(plant):
    assert times(plant, "machine_days", "machine = 'lathe' order by day")[:2] == [
        (960, None, None, 1, 960, None),
        (960, 888, 72, 12, 74, 6),
    ]


def test_engines_take_only_what_is_known(plant):
    # With one machine and demand within its rate, the flow figure is its share of up time.
    query = "select line, reliability from line_reliability where engine = 'flow'"
    assert dict(plant.rows(query)) == pytest.approx(
        {
            "whole": 2640 / 2820,
            "uncounted": 0.75,
            "untimed": None,
            "declared": 0.9,
            "nearly": 888 / 960,
        }
    )
    query = "select line, note from line_throughput where throughput_per_hour is null"
    notes = dict(plant.rows(query))
    assert notes.keys() == {"untimed", "uncounted"}
    rates = dict(plant.rows("select line, throughput_per_hour from line_throughput"))
    assert rates["declared"] == pytest.approx(0.9 * 60, rel=0.03)
    assert rates["whole"] < 60
    assert (
        plant.value("select observed_per_hour from line_throughput where line = 'declared'") is None
    )
    assert "how long" in notes["untimed"]
    assert "how many" in notes["uncounted"]


def test_the_report_says_what_is_not_known(plant):
    page = (plant.root / "out" / "report.html").read_text("utf-8")
    assert "The length of some stops is not logged." in page
    assert "The number of stops is not logged." in page
