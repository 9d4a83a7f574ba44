"""Workbooks as people lay them out."""

import io

import openpyxl
import pytest

from support import workbooks
from support.reading import column, rejections, topics
from support.workbooks import DURATION

in_each_format = pytest.mark.parametrize("form", ["xlsx", "xlsb", "xls", "ods"])
DAY = "2026-03-02"


def book(form, rows, merges=(), margin=0):
    """`margin` empty rows and columns lie above the table and to its left."""
    rows = [[None] * (len(rows[0]) + margin)] * margin + [[None] * margin + row for row in rows]
    return getattr(workbooks, form)(rows, False, [[at + margin for at in m] for m in merges])


@in_each_format
@pytest.mark.parametrize("margin", [0, 2])
def test_merged_headings_and_values(read, form, margin):
    rows = [
        ["Stops in March", None, None, None, None, None],
        ["Machine", "Start", None, "End", None, "Reason"],
        [None, "Date", "Time", "Date", "Time", None],
        ["A", DAY, "08:00", DAY, "09:00", "power"],
        ["B", None, "08:10", None, None, None],
        [None, None, None, None, None, None],
        ["C", None, "10:00", None, "10:30", None],
        ["Week 11", None, None, None, None, None],
    ]
    merges = [(0, 0, 0, 5), (1, 2, 0, 0), (1, 1, 1, 2), (1, 1, 3, 4), (1, 2, 5, 5), (7, 7, 0, 5)]
    merges += [(3, 6, 1, 1), (3, 6, 3, 3), (3, 4, 4, 4), (3, 4, 5, 5)]
    reading = read(book(form, rows, merges, margin), constants={"state": "down"})
    assert column(reading, "start") == [f"{DAY} {at}" for at in ("08:00", "08:10", "10:00")]
    assert column(reading, "end") == [f"{DAY} {at}" for at in ("09:00", "09:00", "10:30")]
    assert column(reading, "reason") == ["power", "power", None]
    assert list(rejections(reading)) == [8 + margin]


@in_each_format
def test_a_state_merged_across_machines_holds_for_each(read, form):
    rows = [["Time", "Presses", None], [None, "P1", "P2"], [f"{DAY} 08:00", "down", None]]
    merges = [(0, 1, 0, 0), (0, 0, 1, 2), (2, 2, 1, 2)]
    reading = read(book(form, rows, merges), machine_columns=["P*"])
    assert (column(reading, "machine"), column(reading, "state")) == (["P1", "P2"], ["down"] * 2)


def test_a_merged_quantity_counts_once(read):
    rows = [["machine", "time", "count"], ["A", f"{DAY} 08:00", 90], [None, f"{DAY} 09:00", None]]
    reading = read(book("xlsx", rows, [(1, 2, 0, 0), (1, 2, 2, 2)]), "counts")
    assert (column(reading, "count"), topics(reading)) == ([90, 0], ["merged_quantity"])


def test_a_heading_that_is_only_wide_is_one_column(read):
    rows = [["machine", None, "time", "count"], ["A", None, f"{DAY} 08:00", 90]]
    reading = read(book("xlsx", rows, [(0, 0, 0, 1), (1, 1, 0, 1)]), "counts")
    assert (column(reading, "machine"), topics(reading)) == (["A"], [])


@in_each_format
@pytest.mark.parametrize("end", ["24:30", (24.5 / 24, DURATION), 24.5 / 24])
def test_an_end_of_24_30(read, form, end):
    rows = [["machine", "date", "from", "to"], ["A", DAY, 0.25, 0.5], ["A", DAY, "23:00", end]]
    rows.append(["B", DAY, "24:10", end])
    reading = read(book(form, rows), constants={"state": "down"})
    assert column(reading, "start")[1:] == [f"{DAY} 23:00", "2026-03-03 00:10"]
    assert column(reading, "end")[1:] == ["2026-03-03 00:30"] * 2


@pytest.mark.parametrize(
    ("hidden", "sheet", "machines", "warnings"),
    [
        ({"old"}, None, {"new"}, ["hidden_sheet"]),
        ({"old"}, "*", {"old", "new"}, ["hidden_sheet"]),
        ({"old"}, "?*", {"old", "new"}, []),
        ({"old"}, "old", {"old"}, []),
        ({"old", "new"}, "*", {"old", "new"}, []),
    ],
)
def test_hidden_sheets(read, hidden, sheet, machines, warnings):
    sheets = openpyxl.Workbook()
    for name in ("old", "new"):
        page = sheets.create_sheet(name)
        page.sheet_state = "hidden" if name in hidden else "visible"
        page.append(["machine", "time", "count"])
        for hour in range(5):
            page.append([name, f"{DAY} 0{hour}:00", 1])
    sheets.save(content := io.BytesIO())
    reading = read(content.getvalue(), "counts", sheet=sheet)
    assert (set(column(reading, "machine")), topics(reading)) == (machines, warnings)
