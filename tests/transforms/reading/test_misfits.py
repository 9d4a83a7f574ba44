"""Slips that only the rest of the file shows."""

from datetime import date, timedelta

import pytest

from support.reading import column, rejections, topics

DOWN = {"state": "down"}


def stops(days):
    return [f"M,{day} 08:00,{day} 09:00" for day in days]


def daily(first, count, step=1):
    return [date.fromisoformat(first) + timedelta(step * later) for later in range(count)]


def rejected(read, rows, header="machine,start,end"):
    return rejections(read("\n".join([header, *rows, ""]), constants=DOWN))


@pytest.mark.parametrize(
    ("start", "end"), [(1985, 2025), (2024, 2025), (2024, 2024), (2025, 2026), (2026, 2026)]
)
@pytest.mark.parametrize("at", [0, 3, 5])
def test_a_mistyped_year_is_rejected(read, start, end, at):
    rows = stops(daily("2025-03-01", 6))
    rows[at] = f"M,{start}-03-0{at + 1} 08:00,{end}-03-0{at + 1} 09:00"
    assert rejected(read, rows) == {at + 2: "the year is probably mistyped"}


def test_last_year_written_in_january_lies_within_a_long_log(read):
    rows = stops(daily("2024-12-01", 420))
    for at in (397, 398, 402):
        rows[at] = rows[at].replace("2026", "2025")
    assert list(rejected(read, rows)) == [399, 400, 404]


def test_many_rows_of_another_year_together_are_loaded_with_a_warning(read):
    rows = stops(daily("2025-07-01", 220))
    rows[190:196] = [row.replace("2026", "2025") for row in rows[190:196]]
    reading = read("\n".join(["machine,start,end", *rows, ""]), constants=DOWN)
    assert (reading.rows_loaded, topics(reading)) == (220, ["other_year"])


@pytest.mark.parametrize(
    "rows",
    [
        stops(["2022-03-01", "2023-04-01", "2023-09-01", "2024-02-01", "2024-08-01"]),
        stops(daily("2020-08-01", 6, 365)),
        stops([*daily("2024-09-01", 20), *daily("2025-09-01", 20)]),
        stops(daily("2023-01-01", 1000)[at * 367 % 1000] for at in range(1000)),
        ["N,2025-01-01 00:00,2026-01-01 00:00", *stops(daily("2025-01-01", 300))],
    ],
    ids=["rare failures", "yearly", "seasons", "in no order", "laid up"],
)
def test_sound_logs_of_years_lose_no_row(read, rows):
    assert rejected(read, rows) == {}


@pytest.mark.parametrize(
    ("other", "lines"),
    [
        ("M,2026-03-02,15:00,15:10", [2]),
        ("M,2026-03-03,07:00,07:10", [2]),
        ("N,2026-03-02,15:00,15:10", []),
        ("M,2026-03-03,11:10,11:40", []),
    ],
)
def test_swapped_times_are_rejected_if_they_would_cover_another_row(read, other, lines):
    rows = ["M,2026-03-02,12:45,11:15", other]
    assert list(rejected(read, rows, "machine,date,from,to")) == lines


def test_an_empty_state_may_be_given_a_meaning(read):
    log = "machine,start,state\nM,2026-03-02 08:00,\nM,2026-03-02 09:00,idle\n"
    assert column(read(log, states={"": "down"}), "state") == ["down", "idle"]
    reading = read(log, columns={"state": ""}, constants=DOWN, max_silence_minutes=60)
    assert (column(reading, "state"), topics(reading)) == (["down", "down"], [])
