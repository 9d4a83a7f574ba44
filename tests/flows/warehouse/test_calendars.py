"""Calendars, by hand. One plant has a machine for each, logged as running from Sunday 1 March to
Tuesday 10 March. Wednesday 4 March is a holiday.
"""

import pytest

from support.plants import PlantUnderTest
from support.waterfall import assert_sums_to_station_days, assert_waterfall_adds_up

WEEKDAYS = 'days = ["mon", "tue", "wed", "thu", "fri"]'
DAY = f'name = "day"\nstart = "06:00"\nend = "14:00"\n{WEEKDAYS}'
LONG_DAY = DAY.replace("14:00", "16:00")
EXTRA = 'name = "extra"\nstart = "06:00"\nend = "10:00"'
NIGHT = f'name = "night"\nstart = "22:00"\nend = "06:00"\nbreaks = [["03:00", "03:30"]]\n{WEEKDAYS}'
SHIFTS = [
    ("changed", f"{DAY}\nuntil = 2026-03-03"),
    ("changed", f'{LONG_DAY}\nfrom = 2026-03-04\nbreaks = [["09:00", "10:00"]]'),
    ("overtime", DAY),
    ("overtime", f"{EXTRA}\ndates = [2026-03-04, 2026-03-07]"),
    ("sunday", f'{NIGHT}\nproduction_day = "end"'),
    ("floating", f"{DAY}\nbreak_minutes = 30"),
    ("rostered", DAY),
    ("nights", NIGHT),
    ("eves", f'{NIGHT}\nproduction_day = "end"'),
    ("A", DAY),
    ("right", NIGHT),
]
CONFIG = """
[plant]
timezone = "UTC"
timeline_days = 14
holidays = [2026-03-04]
[[lines]]
name = "A"
stations = [{ name = "cell", machines = ["left", "right"], rate_per_hour = 60 }]
[[sources]]
kind = "states"
path = "logs/states/*"
[[sources]]
kind = "counts"
path = "logs/counts.csv"
"""
ROSTER_SOURCE = '[[sources]]\nkind = "shifts"\npath = "logs/roster.csv"\n'
ROSTER = """applies_to,start,end,shift,crew
    rostered,@2 06:00,@2 12:00,day,red
    rostered,@3 00:00,@3 00:00,,
    rostered,@4 08:00,@4 11:00,repair,blue
    changed,@7 06:00,@7 12:00,day,
    nights,@3 00:30,@3 06:00,night,
    nights,@5 22:00,@6 02:00,night,red
    nights,@6 02:00,@6 06:00,night,blue
    eves,@1 22:00,@1 22:00,night,
    eves,@4 22:00,@4 23:30,night,
    called,@3 10:00,@3 12:00,,"""
STOPS = """machine,start,end,state
    floating,@2 07:00,@2 07:20,idle
    floating,@2 08:00,@2 08:20,down
    floating,@2 09:00,@2 09:25,idle
    floating,@3 09:00,@3 09:10,idle"""
# Planned minutes from Monday 2 to Monday 9 March.
PLANNED = {
    "changed": [480, 480, 0, 540, 540, 300, 0, 540],
    "overtime": [480, 480, 240, 480, 480, 240, 0, 480],
    "sunday": [450, 450, 0, 450, 450, 0, 0, 450],
    "floating": [450, 470, 0, 480, 480, 0, 0, 480],
    "rostered": [360, 0, 180, 480, 480, 0, 0, 480],
    "nights": [300, 450, 0, 450, 450, 0, 0, 450],
    "eves": [0, 450, 0, 90, 450, 0, 0, 450],
    "called": [0, 120, 0, 0, 0, 0, 0, 0],
    "left": [480, 480, 0, 480, 480, 0, 0, 480],
    "right": [930, 930, 0, 930, 930, 0, 0, 930],
    "always": [1440, 1440, 0, 1440, 1440, 1440, 1440, 1440],
}


def lines(text):
    return [line.strip().replace("@", "2026-03-0") for line in text.splitlines()]


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    shifts = "".join(f'[[shifts]]\napplies_to = ["{who}"]\n{keys}\n' for who, keys in SHIFTS)
    plant = PlantUnderTest(tmp_path_factory.mktemp("calendars"), CONFIG + ROSTER_SOURCE + shifts)
    plant.states(*(f"{name},2026-03-01 00:00,2026-03-10 12:00,running" for name in PLANNED))
    plant.write("states/stops.csv", *lines(STOPS)).write("roster.csv", *lines(ROSTER))
    counts = "machine,time,count\nsunday,@1 23:00,70\nleft,@2 07:00,400\nright,@3 02:00,300"
    return plant.write("counts.csv", *lines(counts)).run()


@pytest.mark.parametrize("machine", PLANNED)
def test_planned_time_by_hand(plant, machine):
    planned = dict(
        plant.rows(
            f"select day(day), planned_minutes from machine_days where machine = '{machine}'"
        )
    )
    assert [planned.get(day, 0) for day in range(2, 10)] == PLANNED[machine]


def test_units_follow_their_machines_production_day(plant):
    assert plant.rows(
        "select station, day(day), shift, units_made from station_shifts where units_made > 0 "
        "order by all"
    ) == [("cell", 2, "day", 400), ("cell", 2, "night", 300), ("sunday", 2, "night", 70)]


def test_a_floating_break_takes_the_earliest_idle_time(plant):
    assert plant.rows(
        "select state, minutes from timeline where machine = 'floating' and day = '2026-03-02' "
        "and state <> 'running' order by start_time"
    ) == [("planned_stop", 20), ("down", 20), ("planned_stop", 10), ("idle", 15)]


def test_the_roster_names_the_crews(plant):
    assert plant.rows(
        "select station, day(day), shift, crew from station_shifts where crew is not null "
        "order by all"
    ) == [
        ("nights", 5, "night", "blue + red"),
        ("rostered", 2, "day", "red"),
        ("rostered", 4, "repair", "blue"),
    ]


def test_each_shift_key_is_one_row_of_shifts(plant):
    assert plant.value("select count(*) = count(distinct shift_key) from shifts")
    for table in ("machine_shifts", "station_shifts"):
        assert not plant.rows(f"from {table} anti join shifts using (shift_key)")


def test_the_parts_add_up(plant):
    assert_waterfall_adds_up(plant)
    assert_sums_to_station_days(
        plant, "station_shifts where is_scheduled", ["planned_minutes", "units_made"]
    )


def test_one_calendar_keeps_its_shift_keys(tmp_path):
    plant = PlantUnderTest(tmp_path, f'{CONFIG}[[shifts]]\napplies_to = "A"\n{DAY}\n')
    plant.write("counts.csv", "machine,time,count", "left,2026-03-02 07:00,1")
    plant.states("left,2026-03-02 06:00,2026-03-02 14:00,running").run()
    assert plant.rows("select shift_key from shifts order by all") == [
        ("2026-03-02 day",),
        ("2026-03-02 unscheduled",),
    ]


@pytest.mark.parametrize(
    ("shifts", "roster", "named"),
    [
        (
            f'[[shifts]]\napplies_to = "A"\n{DAY}\n[[shifts]]\napplies_to = "left"\n{DAY}\n',
            "",
            "[[shifts]] 1 and 2",
        ),
        ("", "A,@2 06:00,@2 14:00\nleft,@2 13:00,@2 20:00", "line 2) and '13:00'"),
    ],
)
def test_two_shifts_at_once_are_both_named(tmp_path, capsys, shifts, roster, named):
    plant = PlantUnderTest(tmp_path, CONFIG + ROSTER_SOURCE + shifts)
    plant.write("roster.csv", "applies_to,start,end", *lines(roster)).run(status=2)
    assert named in " ".join("".join(capsys.readouterr()).split())
