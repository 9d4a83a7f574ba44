"""Sheets on which the date is the shift's."""

import pytest

from support.reading import column, topics

DAYS = [{"name": "early", "start": "06:00", "end": "14:00"}]
NIGHT = {"name": "night", "start": "22:00", "end": "06:00"}
KEYS = {"constants": {"state": "down"}, "shifts": [*DAYS, NIGHT]}


def sheet(*rows):
    return "machine,date,shift,from,to\n" + "".join(f"M,2026-03-{row}\n" for row in rows)


@pytest.mark.parametrize(
    ("night", "row", "start", "end"),
    [
        ({}, ",02:00,03:00", "03 02:00", "03 03:00"),
        ({}, ",23:40,00:20", "02 23:40", "03 00:20"),
        ({}, ",05:30,06:30", "03 05:30", "03 06:30"),
        ({}, ",06:00,06:30", "02 06:00", "02 06:30"),
        ({}, ",24:10,25:00", "03 00:10", "03 01:00"),
        ({}, ",00:10,24:30", "03 00:10", "03 00:30"),
        ({}, "early,05:55,06:10", "02 05:55", "02 06:10"),
        ({}, "night,06:05,06:10", "03 06:05", "03 06:10"),
        ({"end": "02:00"}, ",02:30,03:00", "03 02:30", "03 03:00"),
        ({"end": "23:00"}, ",05:30,06:10", "02 05:30", "02 06:10"),
        ({"production_day": "end"}, ",23:40,00:20", "01 23:40", "02 00:20"),
        ({"production_day": "end"}, ",02:00,03:00", "02 02:00", "02 03:00"),
        ({"applies_to": "other"}, ",05:30,06:10", "02 05:30", "02 06:10"),
        ({"applies_to": "M"}, ",05:30,06:10", "03 05:30", "03 06:10"),
    ],
)
def test_a_time_lies_within_its_production_day(read, night, row, start, end):
    keys = KEYS | {"shifts": [*DAYS, NIGHT | night]}
    reading = read(sheet(f"02,{row}"), date_is="production_day", **keys)
    assert column(reading, "start") + column(reading, "end") == [
        f"2026-03-{start}",
        f"2026-03-{end}",
    ]


def test_a_count_that_closes_the_night_belongs_to_it(read):
    log = "machine,date,time,count\nM,2026-03-02,06:00,1\n"
    keys = {"shifts": KEYS["shifts"], "time_marks": "end", "date_is": "production_day"}
    assert column(read(log, "counts", **keys), "time") == ["2026-03-03 05:59:59.999999"]


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(
    ("day", "date_is", "warnings"),
    [("02", None, ["night_date"]), ("02", "calendar_day", []), ("03", None, [])],
)
def test_a_night_sheet_without_the_key_is_reported(read, direction, day, date_is, warnings):
    rows = ["02,,07:00,07:10", "02,,23:00,23:10", f"{day},,02:00,02:10", "03,,07:00,07:10"]
    assert topics(read(sheet(*rows[::direction]), date_is=date_is, **KEYS)) == warnings
