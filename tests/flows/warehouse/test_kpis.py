"""The definitions, on logs small enough to work out by hand."""

import pytest

from support.plants import PlantUnderTest

LINE = """
[plant]
[[shifts]]
name = "day"
start = "08:00"
end = "18:00"

[[lines]]
name = "Gear"
demand_per_hour = 50
[[lines.stations]]
name = "Hob"
machines = ["H1", "H2"]
rate_per_hour = 60
rework_to = "hob"
[[lines.stations]]
name = "Fit"
rate_per_hour = 120
qualified_rate = 0.8
feeders = [{ name = "Pins" }]
[[lines.stations]]
name = "Pack"
rate_per_hour = 100
mtbf_minutes = 90
mttr_minutes = 10
"""
HEADER = "machine,start,end,state,starved_by,speed_share"


def at(machine, start, end, state, starved_by="", speed=""):
    return f"{machine},2024-03-04 {start},2024-03-04 {end},{state},{starved_by},{speed}"


@pytest.fixture(scope="module")
def gear(tmp_path_factory):
    plant = PlantUnderTest(tmp_path_factory.mktemp("gear"), LINE)
    plant.states(
        at("h1 ", "08:00", "12:00", "running"),
        at("H1", "12:00", "13:00", "down"),
        at("H1", "13:00", "14:00", "setup"),
        at("H1", "14:00", "15:00", "blocked"),
        at("H1", "15:00", "15:30", "starved"),
        at("H1", "15:30", "16:00", "idle"),
        at("H1", "16:00", "16:30", "down"),
        at("H1", "16:30", "17:00", "planned_stop"),
        at("H2", "08:00", "10:00", "running", speed="0.5"),
        at("H2", "10:00", "16:45", "running"),
        at("H2", "16:45", "18:00", "planned_stop"),
        at("Fit", "08:00", "16:00", "running"),
        at("Fit", "16:00", "17:00", "starved"),
        at("Fit", "17:00", "17:30", "starved", "pins"),
        at("Fit", "17:30", "18:00", "starved", "bolts"),
        at("Hob 2", "08:00", "09:00", "running"),
        header=HEADER,
    )
    plant.write(
        "inspections/i.csv",
        "station,time,passed,failed,reworked,pass",
        "hob,2024-03-04 12:00,400,40,30,first",
        "H2,2024-03-04 18:00,140,20,15,first",
        "Hob,2024-03-04 17:00,36,9,,rework",
    )
    plant.write(
        "counts/c.csv",
        "machine,time,count",
        "H1,2024-03-04 12:00,200",
        "H2,2024-03-04 18:00,412",
        "H2,2024-03-04 19:00,7",
        "Fit,2024-03-04 16:00,1800",
    )
    return plant.run()


def test_machine_figures(gear):
    row = gear.row("from machine_summary where machine = 'H1'")
    expected = {
        "line": "Gear",
        "station": "Hob",
        "up_minutes": 360,
        "planned_minutes": 510,
        "no_data_minutes": 60,
        "failures": 2,
        "mtbf_minutes": 180,
        "operating_mtbf_minutes": 120,
        "mttr_minutes": 45,
        "mtbs_minutes": 510,
        "efficiency": 0.8,
        "units_made": 200,
    }
    assert {name: row[name] for name in expected} == expected


def test_a_ratio_without_a_denominator_is_null(gear):
    query = "select mtbf_minutes, mttr_minutes, mtbs_minutes from machine_days where machine = 'H2'"
    assert gear.rows(query) == [(None, None, None)]


@pytest.mark.parametrize("table", ["station_days", "station_summary", "station_weeks"])
def test_station_figures(gear, table):
    row = gear.row(f"from {table} where station = 'Hob'")
    expected = {
        "passed": 540,
        "failed": 60,
        "qualified_rate": 0.9,
        "rework_qualified_rate": 0.8,
        "efficiency": 885 / 975,
        "effectiveness": 885 / 975 * 0.9,
        "availability": 765 / 1035,
        "performance": 612 / 765,
        "oee": 765 / 1035 * 612 / 765 * 0.9,
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected)


def test_the_summary_says_where_each_parameter_came_from(gear):
    assert gear.rows(
        "select station, qualified_rate, qualified_rate_source, mtbf_source, round(efficiency, 3) "
        "from station_summary where station in ('Hob', 'Pack')"
    ) == [("Hob", 0.9, "logged", "logged", 0.908), ("Pack", 1, "assumed", "declared", 0.9)]
    source = "select qualified_rate_source from station_summary where station = 'Fit'"
    assert gear.value(source) == "declared"


def test_oee_over_100_percent_is_shown_and_flagged(gear):
    assert gear.value("select oee from station_summary where station = 'Fit'") == pytest.approx(1.2)
    assert gear.value("select subject from data_quality where topic = 'oee_over_100'") == "Fit"


def test_capacity_leaves_out_no_data_and_common_planned_stops(gear):
    # 08:00 to 16:45 counts: 120 minutes with H2 at half speed, 165 with H1 not up, 240 with both.
    levels = gear.rows(
        "select capacity_per_hour, probability from capacity_distributions "
        "where station = 'Hob' and probability > 0"
    )
    assert dict(levels) == pytest.approx({60: 165 / 525, 90: 120 / 525, 120: 240 / 525})


def test_one_starvation_may_have_several_sources(gear):
    assert gear.value("select starvations from machine_summary where machine = 'Fit'") == 1
    assert gear.rows(
        "select starvations, mtbs_minutes, unavailability from feeder_reliability "
        "where method = 'naive'"
    ) == [(1, 600, pytest.approx(0.05))]


def test_data_quality_names_what_does_not_fit_the_plant(gear):
    found = set(gear.rows("select topic, subject from data_quality where severity = 'warning'"))
    assert found >= {
        ("unknown_name", "Hob 2"),
        ("unknown_feeder", "bolts"),
        ("silent_machine", "Pack"),
        ("unscheduled_units", "H2"),
        ("stale_logs", "logs/states/*"),
    }
    coverage = "select value from data_quality where topic = 'coverage' and subject = 'H1'"
    assert gear.value(coverage) == pytest.approx(0.9)


def test_a_log_of_stops_alone_with_micro_stops(tmp_path):
    plant = PlantUnderTest(
        tmp_path,
        '[plant]\nmicro_stop_minutes = 2\n[[sources]]\nkind = "states"\npath = "logs/states/*"\n'
        'gaps = "running"',
    ).states(
        "m,2024-03-04 10:00,2024-03-04 10:01,down",
        "m,2024-03-04 23:59,2024-03-05 00:01,down",
        "m,2024-03-05 10:00,2024-03-05 10:30,down",
        "m,2024-03-05 11:00,2024-03-05 12:00,no_data",
    )
    assert plant.run().rows(
        "select running_minutes, down_minutes, no_data_minutes, micro_stop_minutes, micro_stops, "
        "failures, mttr_minutes from machine_summary"
    ) == [(2880 - 93, 33, 60, 1, 1, 2, 16)]


def test_cumulative_counters_reset_and_roll_over_across_files(tmp_path):
    plant = PlantUnderTest(
        tmp_path,
        '[plant]\n[[sources]]\nkind = "counts"\npath = "logs/*"\n'
        "cumulative = true\nrollover = 1000",
    )
    header = "machine,time,count"
    plant.write("a.csv", header, "m,2024-03-04 01:00,700", "m,2024-03-05 00:00,950")
    plant.write("c.csv", header, "m,2024-03-06 01:00,400", "m,2024-03-06 02:00,30").run()
    plant.write("b.csv", header, "m,2024-03-05 00:00,950", "m,2024-03-05 12:00,50").run()
    # The rise of 350 took 13 hours, 12 of them on the 5th.
    made = plant.frame("select units_made from station_days").to_series().to_list()
    assert made == pytest.approx([250, 100 + 350 * 12 / 13, 350 / 13 + 30])
    assert plant.value("select value from data_quality where topic = 'counter_resets'") == 1


AS_RESETS = {4: 20, 6: 510 * 23 / 24, 7: 510 / 24, 8: 7}
# Without the zeros, 10 units took 71 hours and the last 7 took 25.
AS_MISSING = {4: 20 + 220 / 71, 5: 240 / 71, 6: 240 / 71, 7: 10 / 71 + 7 * 23 / 25, 8: 7 * 2 / 25}


@pytest.mark.parametrize(
    ("key", "made", "warnings"),
    [
        ("", AS_RESETS, [(1,)]),
        ('zeros = "reset"', AS_RESETS, []),
        ('zeros = "missing"', AS_MISSING, []),
    ],
)
def test_a_counter_that_drops_to_zero_and_comes_back(tmp_path, key, made, warnings):
    source = '[[sources]]\nkind = "counts"\npath = "logs/*"\ncumulative = true\n'
    plant, header = PlantUnderTest(tmp_path, f"[plant]\n{source}{key}"), "machine,time,count"
    later = {"05 01": 0, "06 01": 0, "07 01": 510, "08 01": 0, "08 02": 7}
    plant.write("b.csv", header, *(f"m,2024-03-{at}:00,{n}" for at, n in later.items())).run()
    plant.write("a.csv", header, "m,2024-03-04 01:00,480", "m,2024-03-04 02:00,500").run()
    days = plant.rows("select day(day), units_made from station_days where units_made > 0")
    assert dict(days) == pytest.approx(made)
    assert plant.rows("select value from data_quality where topic = 'counter_zeros'") == warnings


def test_a_plant_with_no_logs_and_no_lines_publishes_empty_tables(tmp_path):
    tables = PlantUnderTest(tmp_path, "[plant]").run().tables()
    assert {name for name, table in tables.items() if table.height} == {"days", "shifts"}
