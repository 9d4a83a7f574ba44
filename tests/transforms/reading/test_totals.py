"""Reading sheets of totals, and telling them from logs of states."""

from dataclasses import astuple
from random import Random

import pytest

from plantkpi.transforms.reading import RefusedFile
from support.log_forms import TOTAL_SHIFTS, random_totals, saved_totals
from support.reading import column, rejections

DOWN = {"state": "down"}


@pytest.mark.parametrize("seed", range(30))
def test_random_forms_of_totals_against_the_sheet_they_were_saved_from(read, seed):
    random = Random(seed)
    totals = random_totals(random)
    content, keys = saved_totals(totals, random)
    reading = read(content, "totals", shifts=TOTAL_SHIFTS, **keys)
    assert reading.rejected.rows() == []
    rows = reading.rows.select("machine", "day", "shift", "state", "reason", "duration", "stops")
    assert sorted(rows.rows(), key=str) == sorted(map(astuple, totals), key=str)


def test_an_empty_cell_is_unknown_unless_the_row_says_that_nothing_was_lost(read):
    cells = [
        "5,2,jam",
        ",2,jam",
        "5,,jam",
        ",,jam",
        ",,",
        ",0,jam",
        "0,,",
        "-5,1,",
        "5,1.5,",
        "x,1,",
    ]
    text = "machine,date,minutes,stops,reason\n" + "".join(f"m,2024-03-04,{c}\n" for c in cells)
    reading = read(text, "totals", constants=DOWN)
    five = 300_000_000
    assert column(reading, "duration") == [five, None, five, None, 0, 0, 0]
    assert column(reading, "stops") == [2, 2, None, None, 0, 0, 0]
    assert list(rejections(reading)) == [9, 10, 11]


def test_a_row_of_no_minutes_is_not_the_constant_number_of_stops(read):
    text = "machine,date,minutes\nm,2024-03-04,0\nm,2024-03-05,9\nm,2024-03-06,\n"
    assert column(read(text, "totals", constants=DOWN | {"stops": 1}), "stops") == [0, 1, 1]


@pytest.mark.parametrize(
    ("header", "cells", "keys"),
    [
        ("date,minutes", ",20", {"constants": DOWN}),
        ("start", " 08:00", {"constants": DOWN}),
        ("start,end", " 08:00,", {"constants": DOWN}),
        ("start,state", " 08:00,down", {"gaps": "running"}),
    ],
)
def test_totals_read_as_states_are_refused(read, header, cells, keys):
    rows = "".join(f"m,2024-03-0{day}{cells}\n" for day in "456")
    with pytest.raises(RefusedFile, match='kind = "totals"'):
        read(f"machine,{header}\n{rows}", **keys)


def test_a_polled_machine_that_is_down_all_day_is_no_list_of_failures(read):
    rows = "".join(f"m,2024-03-04 0{hour}:00,down\n" for hour in "456")
    assert read(f"machine,start,state\n{rows}").rows_loaded == 3
