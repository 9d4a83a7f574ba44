"""One mistyped date in a file that is otherwise sound."""

import pytest

from support.plants import PlantUnderTest

DOWN = "select day::varchar, down_minutes from machine_days where down_minutes > 0 order by all"
REJECTED = "select line_number, reason from rejected_rows"
OUTLIERS = "select subject, value from data_quality where topic = 'stray_time'"


def stops(day, hours=range(8, 20)):
    return [f"m,{day} {hour:02}:00,{day} {hour:02}:10,down" for hour in hours]


@pytest.fixture
def plant(tmp_path):
    return PlantUnderTest(tmp_path)


def test_a_mistyped_month_in_a_nightly_export_wipes_out_no_earlier_night(plant):
    typo = "x,2024-02-05 07:00,2024-02-05 07:30,down"
    header = "station,time,passed,failed"
    for day, more in (("2024-03-04", []), ("2024-03-05", [typo]), ("2024-03-06", [typo])):
        parts = [f"m,{day} {hour:02}:00,1,0" for hour in range(12)]
        plant.write("inspections/i.csv", header, *parts, *["m,2024-02-05 07:00,1,0"] * len(more))
        plant.states(*stops(day), *more).run()
    assert plant.rows(DOWN) == [("2024-02-05", 30), *((f"2024-03-0{d}", 120) for d in (4, 5, 6))]
    assert plant.value("select passed from station_summary where station = 'm'") == 3 * 12 + 1


@pytest.mark.parametrize("end", ["2014-03-05 10:10", "2024-03-05 10:10"])
def test_a_mistyped_year_is_reported_and_can_be_corrected(plant, end):
    plant.states(*stops("2024-03-04", [8])).run()
    plant.states(*stops("2024-03-05", [8, 9]), f"m,2014-03-05 10:00,{end},down").run()
    assert plant.rows(REJECTED) == [(4, "the year is probably mistyped")]
    assert plant.rows(DOWN) == [("2024-03-04", 10), ("2024-03-05", 20)]
    plant.states(*stops("2024-03-05", [8, 9, 10])).run()
    assert plant.rows(DOWN) == [("2024-03-04", 10), ("2024-03-05", 30)]
    assert plant.rows(REJECTED) == []


def test_a_stray_date_that_no_year_explains_is_reported(plant):
    plant.states(*stops("2024-03-05"), *stops("2022-09-05", [8])).run()
    assert plant.rows(OUTLIERS) == [("logs/states/log.csv", 547)]


def test_a_correction_may_empty_the_days_after_its_first_row(plant):
    first, last = stops("2024-03-01", [8]), stops("2024-03-20")
    plant.states(*first, *stops("2024-03-10"), *last).run().states(*first, *last).run()
    assert plant.rows(DOWN) == [("2024-03-01", 10), ("2024-03-20", 120)]


def test_a_file_that_a_typo_turns_month_first_is_reported(plant):
    plant.states(*stops("13/03/2024"), name="a.csv").states(*stops("14/03/2024"), name="b.csv")
    plant.states(*stops("04/03/2024"), *stops("04/13/2024", [21]), name="c.csv").run()
    found = plant.value("select subject from data_quality where topic = 'date_order'")
    assert found == "logs/states/c.csv"
