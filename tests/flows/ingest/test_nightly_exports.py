"""What goes wrong between one night's export and the next."""

import pytest

from support.plants import PlantUnderTest

STOPS = '[plant]\n[[sources]]\nkind = "states"\npath = "logs/states/*"\ngaps = "running"\n'
DOWN = "select machine, down_minutes, failures from machine_summary"


def findings(plant, topic):
    return plant.rows(f"select subject, value from data_quality where topic = '{topic}'")


def stops(day, machine="m"):
    return [f"{machine},2024-03-{day} {h}:00,2024-03-{day} {h}:10,down" for h in range(10, 16)]


@pytest.mark.parametrize("order", [1, -1])
def test_a_stop_that_was_under_way_ends_when_the_next_export_says(tmp_path, order):
    plant = PlantUnderTest(tmp_path, STOPS)
    under_way = [f"{machine},2024-03-04 23:50,,down" for machine in ("m", "never")]
    exports = {
        "4.csv": [*stops("04"), *under_way],
        "5.csv": ["m,2024-03-04 23:50,2024-03-05 00:20,down", *stops("05"), *stops("05", "never")],
    }
    for name, rows in list(exports.items())[::order]:
        plant.states(*rows, name=name).run()
    assert plant.rows(DOWN) == [("m", 60 + 30 + 60, 13), ("never", None, 7)]
    assert findings(plant, "open_stop") == [("logs/states/4.csv", 1)]


def test_a_missing_list_of_stops_is_not_silently_a_perfect_day(tmp_path):
    plant = PlantUnderTest(tmp_path, STOPS)
    plant.states(*stops("04"), name="4.csv").states(*stops("07"), name="7.csv").run()
    assert findings(plant, "empty_days") == [("logs/states/*", 2)]
    plant.configure(STOPS.replace("[plant]", "[plant]\nholidays = [2024-03-05]"))
    assert findings(plant.states(*stops("06"), name="6.csv").run(), "empty_days") == []


def test_a_row_that_differs_between_two_exports_is_reported(tmp_path):
    plant = PlantUnderTest(tmp_path)
    counts, parts = "machine,time,count", "station,time,result"
    plant.write("counts/a.csv", counts, "m,2024-03-04 06:00,80", "m,2024-03-04 14:00,31")
    plant.write("counts/b.csv", counts, "m,2024-03-04 06:00,80", "m,2024-03-04 14:00,77")
    plant.write("inspections/a.csv", parts, "s,2024-03-04 06:00,ok")
    plant.write("inspections/b.csv", parts, "s,2024-03-04 06:00,ok", "s,2024-03-04 06:00,nok")
    plant.states(*stops("04", "p"), name="a.csv")
    plant.states(*stops("04", "p")[:3], stops("04", "p")[3].replace("down", "setup"), name="b.csv")
    assert findings(plant.run(), "differing_rows") == [("m", 1), ("p", 1)]


def test_a_change_that_is_logged_twice_still_lasts(tmp_path):
    changes = [*["m,2024-03-04 10:00,,down"] * 2, "m,2024-03-04 10:30,,running"]
    assert PlantUnderTest(tmp_path).states(*changes).run().rows(DOWN) == [("m", 30, 1)]


def test_only_a_last_row_that_has_no_end_makes_a_machine_silent(tmp_path):
    plant = PlantUnderTest(tmp_path, STOPS)
    plant.states("ended,2024-03-04 23:00,,down", "open,2024-03-04 23:00,,down", name="4.csv")
    plant.states("ended,2024-03-04 23:00,2024-03-05 01:00,down", *stops("07"), name="7.csv").run()
    assert [subject for subject, _ in findings(plant, "silent_machine")] == ["open"]
