"""Faults that users of other OEE tools report. Every expected figure is worked out by hand."""

from datetime import date, datetime

import pytest

from support.plants import PlantUnderTest

THREE_SHIFTS = """
[plant]
timezone = "{zone}"
{more}
[[shifts]]
name = "early"
start = "06:00"
end = "14:00"
days = {days}
breaks = [["12:00", "12:30"]]
[[shifts]]
name = "late"
start = "14:00"
end = "22:00"
days = {days}
[[shifts]]
name = "night"
start = "22:00"
end = "06:00"
days = {days}
"""
WEEKDAYS = '["mon", "tue", "wed", "thu", "fri"]'
ALL_WEEK = '["mon", "tue", "wed", "thu", "fri", "sat", "sun"]'


def in_shifts(root, zone="UTC", days=WEEKDAYS, more=""):
    return PlantUnderTest(root, THREE_SHIFTS.format(zone=zone, days=days, more=more))


@pytest.fixture(scope="module")
def week(tmp_path_factory):
    """Each machine shows one case. 2024-03-04 is a Monday."""
    return (
        in_shifts(tmp_path_factory.mktemp("week"))
        .states(
            "overlaps,2024-03-04 06:00,2024-03-04 08:00,running,",
            "overlaps,2024-03-04 06:10,2024-03-04 07:30,down,jam",
            "overlaps,2024-03-04 06:20,2024-03-04 07:40,down,sensor",
            "overlaps,2024-03-04 06:30,2024-03-04 07:00,down,",
            "weekend,2024-03-09 05:00,2024-03-11 07:00,down,",
            "long,2024-03-04 11:00,2024-03-04 23:00,down,",
            "night,2024-03-04 22:00,2024-03-05 06:00,running,",
            "lunch,2024-03-04 06:00,2024-03-04 14:00,running,",
            *(
                f"thirds,2024-03-0{d} 0{h}:00:00,2024-03-0{d} 0{h}:00:20.1,down,"
                for d in "456"
                for h in "678"
            ),
            header="machine,start,end,state,reason",
        )
        .run()
    )


def test_overlapping_stops_count_once_and_leave_availability_positive(week):
    assert week.rows(
        "select down_minutes, running_minutes, failures, availability from machine_summary "
        "where machine = 'overlaps'"
    ) == [(90, 30, 1, 0.25)]
    assert week.rows(
        "select reason, minutes, failures from downtime_reasons "
        "where machine = 'overlaps' and state = 'down'"
    ) == [("jam", 80, 1), ("sensor", 10, 0)]
    assert week.value("select value from data_quality where topic = 'overlaps'") == 90


def test_a_stop_through_the_weekend_is_one_failure_of_scheduled_time(week):
    assert week.rows(
        "select day, down_minutes, failures from machine_days where machine = 'weekend'"
    ) == [(date(2024, 3, 8), 60, 1), (date(2024, 3, 11), 60, 0)]
    assert week.rows(
        "select sum(down_minutes), sum(failures) from machine_shifts "
        "where machine = 'weekend' and shift = 'unscheduled'"
    ) == [(48 * 60, 0)]


def test_a_stop_across_three_shifts_and_a_break_is_one_failure(week):
    assert week.rows(
        "select shift, down_minutes, failures from machine_shifts "
        "where machine = 'long' and down_minutes > 0"
    ) == [("early", 150, 1), ("late", 480, 0), ("night", 60, 0)]


def test_a_night_shift_belongs_to_the_day_on_which_it_begins(week):
    assert week.rows(
        "select day, shift, running_minutes from machine_shifts "
        "where machine = 'night' and running_minutes > 0"
    ) == [(date(2024, 3, 4), "night", 480)]


def test_a_lunch_break_is_not_production(week):
    assert week.rows(
        "select running_minutes, planned_stop_minutes, planned_minutes from machine_shifts "
        "where machine = 'lunch' and running_minutes > 0"
    ) == [(450, 30, 450)]
    assert week.rows("select reason, minutes from downtime_reasons where machine = 'lunch'") == [
        ("(break)", 6 * 30)
    ]


def test_tables_agree_exactly_because_nothing_is_rounded(week):
    for table in ("machine_summary", "machine_weeks", "machine_months", "station_summary"):
        query = f"select down_minutes from {table} where station = 'thirds' and down_minutes > 0"
        assert week.value(query) == 3.015
    assert (
        week.rows(
            "select down_minutes from machine_days where machine = 'thirds' and down_minutes > 0"
        )
        == [(1.005,)] * 3
    )


def test_a_state_that_began_before_the_window_keeps_its_minutes_inside(tmp_path):
    plant = PlantUnderTest(tmp_path, "[plant]\nwindow_days = 1").states(
        "closed,2024-03-01 00:00,2024-03-05 01:00,down",
        "open,2024-03-01 00:00,,running",
        "open,2024-03-05 02:00,2024-03-05 03:00,down",
    )
    assert plant.run().rows(
        "select machine, running_minutes, down_minutes, failures, mttr_minutes from machine_summary"
    ) == [("closed", 0, 60, 0, None), ("open", 120, 60, 1, 60)]


def test_shifts_keep_their_wall_clock_times_over_clock_changes(tmp_path):
    plant = in_shifts(tmp_path, "Europe/Berlin", ALL_WEEK, "window_days = 400")
    plant.states("m,2024-03-30 06:00,2024-10-28 06:00,running").run()
    assert plant.rows(
        "select day, running_minutes from machine_shifts where shift = 'night' "
        "and running_minutes <> 480"
    ) == [(date(2024, 3, 30), 420), (date(2024, 10, 26), 540)]
    assert plant.rows(
        "select local_start, hour(start_time at time zone 'UTC') from shifts "
        "where shift = 'early' and day in ('2024-03-30', '2024-03-31')"
    ) == [(datetime(2024, 3, 30, 6), 5), (datetime(2024, 3, 31, 6), 4)]


def test_a_machine_that_stops_reporting_does_not_stay_running_unnoticed(tmp_path):
    plant = PlantUnderTest(tmp_path).states(
        "quiet,2024-03-04 00:00,running",
        "busy,2024-03-07 00:00,running",
        header="machine,start,state",
    )
    running = "select running_minutes from machine_summary where machine = 'quiet'"
    silent = "select message from data_quality where topic = 'silent_machine' and subject = 'quiet'"
    assert plant.run().value(running) == 3 * 1440
    assert "max_silence_minutes" in plant.value(silent)

    plant.configure(
        '[plant]\n[[sources]]\nkind = "states"\npath = "logs/states/*"\nmax_silence_minutes = 10'
    )
    assert plant.run().value(running) == 10


def test_a_stop_that_runs_past_the_last_shift_does_not_move_as_of(tmp_path):
    plant = in_shifts(tmp_path).states("m,2024-03-09 05:00,2024-03-09 09:00,down").run()
    assert plant.value("select as_of from plant") == date(2024, 3, 8)
    assert plant.value("select sum(down_minutes) from machine_shifts where not is_scheduled") == 180


def test_a_holiday_is_unscheduled(tmp_path):
    plant = in_shifts(tmp_path, more='holidays = ["2024-03-05", 2024-03-06]')
    plant.states("m,2024-03-04 06:00,2024-03-08 06:00,down").run()
    assert plant.rows("select day, down_minutes, failures from machine_days") == [
        (date(2024, 3, 4), 1410, 1),
        (date(2024, 3, 7), 1410, 0),
    ]


def test_a_station_without_a_rate_has_no_oee_even_if_it_made_nothing(tmp_path):
    plant = PlantUnderTest(tmp_path).states("M1,2025-01-06 08:00,2025-01-06 09:00,running")
    plant.write("counts/c.csv", "machine,time,count", "M1,2025-01-06 08:30,0").run()
    for table in ("station_shifts", "station_days", "product_days", "station_summary"):
        assert plant.rows(f"select units_made, performance, oee from {table}") == [(0, None, None)]
