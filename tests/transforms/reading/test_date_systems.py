from datetime import date, timedelta

import pytest

from support import workbooks
from support.reading import column
from support.workbooks import DATE, DURATION

FORMATS = ("xlsx", "xlsx_of_excel_2013", "xlsb", "xls", "ods")
pytestmark = [pytest.mark.parametrize("form", FORMATS), pytest.mark.parametrize("is_1904", [0, 1])]


def serial(is_1904):
    """Of 2 March 2026."""
    return (date(2026, 3, 2) - (date(1904, 1, 1) if is_1904 else date(1899, 12, 30))).days


# An .xls file of under 4,096 bytes is laid out in another way.
@pytest.mark.parametrize("copies", [1, 40])
def test_date_cells_and_bare_serials_give_the_same_day(read, form, is_1904, copies):
    day = serial(is_1904)
    rows = [["M1", (day + 0.25, DATE), "down"], ["M2", day + 0.25, "down"]] * copies
    reading = read(getattr(workbooks, form)([["machine", "start", "state"], *rows], is_1904))
    assert column(reading, "start") == ["2026-03-02 06:00"] * 2 * copies


def test_a_bare_date_takes_its_time_from_another_column(read, form, is_1904):
    day = serial(is_1904)
    rows = [["machine", "day", "at", "state"], ["M1", day, 0.5, "down"]]
    rows.append(["M2", day, (0.75, DURATION), "down"])
    reading = read(getattr(workbooks, form)(rows, is_1904), columns={"start": ["day", "at"]})
    assert column(reading, "start") == ["2026-03-02 12:00", "2026-03-02 18:00"]


def test_durations_of_days(read, form, is_1904):
    hours = [1.5, 24, 30, 48, 31 * 24, 45 * 24 + 6, 100 * 24]
    start = (serial(is_1904), DATE)
    rows = [[f"M{each}", start, (each / 24, DURATION), "down"] for each in hours]
    header = ["machine", "start", "duration", "state"]
    found = read(getattr(workbooks, form)([header, *rows], is_1904)).rows
    assert (found["end"] - found["start"]).to_list() == [timedelta(hours=each) for each in hours]
