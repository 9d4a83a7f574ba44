"""Rows that come out differently once the file has grown, or the calendar has changed."""

from support.plants import PlantUnderTest

CONFIG = """
[plant]
[[shifts]]
name = "night"
start = "22:00"
end = "06:00"
production_day = "{}"
[[sources]]
kind = "counts"
path = "logs/*"
date_is = "production_day"
"""
UNITS = "select day::varchar, units_made from station_days where units_made > 0"
WARNINGS = "select count(*) from data_quality where topic = 'last_line'"


def test_a_night_sheet_that_was_read_while_it_was_written(tmp_path):
    plant = PlantUnderTest(tmp_path, CONFIG.format("start")).write("log.csv")
    log = "machine,date,time,count\nm,2024-03-04,23:00,100\nm,2024-03-04,02:00,12"
    (tmp_path / "logs/log.csv").write_text(log)
    assert (plant.run().rows(UNITS), plant.value(WARNINGS)) == ([("2024-03-04", 112)], 1)
    (tmp_path / "logs/log.csv").write_text(log + "5\nm,2024-03-04,03:00,100\n")
    assert (plant.run().rows(UNITS), plant.value(WARNINGS)) == ([("2024-03-04", 325)], 0)
    assert plant.configure(CONFIG.format("end")).run().rows(UNITS) == [("2024-03-04", 325)]
