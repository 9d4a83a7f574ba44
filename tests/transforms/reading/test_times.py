"""Spellings of time, the order of dates, and the days on which clocks change."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from plantkpi.transforms.reading import AmbiguousDates, RefusedFile
from plantkpi.transforms.reading.formats import decoding
from support.reading import column, rejections, topics

BERLIN = "Europe/Berlin"
GOOD = ["2026-03-20 06:00"] * 3
SHIFTS = [
    {"name": "Early", "start": "06:00", "end": "14:00"},
    {"name": "night", "start": "22:00", "end": "06:00"},
]


def counts(*times):
    return "machine;time;count\n" + "".join(f"M1;{time};1\n" for time in times)


def spans(*rows, header="start;end"):
    return f"machine;state;{header}\n" + "".join(f"M1;down;{row}\n" for row in rows)


@pytest.mark.parametrize(
    "written",
    [
        *("2026-03-14 15:09", "2026-03-14T15:09:00", "2026/3/14 15:09:00.0000000"),
        *("14.03.2026 15:09", "3/14/26 3:09 PM", "14/03/26 3:09:00 p.m.", "14.3.2026 15.09"),
        *("14-MAR-26 03.09.00.000000 PM", "March 14th, 2026 at 3:09pm", "14. März 2026, 15:09 Uhr"),
        *("Sat, 14 Mar 2026 14:09:00 GMT", "14 mars 2026 15h09", "2026年3月14日 15:09"),
        *("2026-03-14T14:09:00Z", "2026-03-14 19:39:00+0530", "2026-03-14 09:09:00.000 -05:00"),
        *("2026-03-14 15:09:00+01", "2026-03-14 15:09 CET", "20260314150900", "20260314T140900Z"),
        *("202603141509", "1773497340", "1773497340000", "1773497340000000000", "1773497340.0"),
        *("46095.63125", "46095,631250", "2026-03-14 15:09:00,000"),
        *("Sat Mar 14 15:09:00 2026", "Sat Mar 14 14:09:00 UTC 2026"),
    ],
)
def test_spellings_of_one_instant(read, written):
    assert column(read(counts(written), "counts", zone=BERLIN), "time") == ["2026-03-14 14:09"]


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("2026-03-14 12:05 AM", "2026-03-14 00:05"),
        ("2026-03-14 12:05 PM", "2026-03-14 12:05"),
        ("2026-03-14 24:00", "2026-03-15 00:00"),
        ("2026-03-14", "2026-03-14 00:00"),
        ("14/03/99 06:00", "1999-03-14 06:00"),
        ("46095.333333", "2026-03-14 08:00"),
        ("2026-03-14 06:00:01.5", "2026-03-14 06:00:01.500"),
        ("2026-03-14 06:00:01.123456789", "2026-03-14 06:00:01.123456"),
    ],
)
@pytest.mark.parametrize("usual", ["2026-03-20 06:00", "2026-03-20 06:00:00.250"])
def test_a_time_in_another_format_than_the_rest(read, usual, written, meant):
    assert column(read(counts(usual, written), "counts"), "time")[1] == meant


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        *((bad, "not a date and time") for bad in ("2026-02-30 06:00", "2026-03-14 25:00")),
        *(
            (bad, "not a date and time")
            for bad in ("06:00", "2026-03-14 13:00 AM", "42", "23:45.0")
        ),
        ("2026-03-14 06:00 EST", "not a date and time"),
        ("1.7735E+12", "not a date and time"),
        ("1970-01-01 00:00:00", "before 1980"),
        ("0001-01-01 00:00:00", "before 1980"),
        ("2062-03-14 06:00", "in the future"),
        ("9999-12-31 23:59:59", "in the future"),
        ("2026-03-29 02:30", "skipped by the change to summer time"),
        ("NULL", "time is empty"),
    ],
)
def test_bad_times_are_rejected(read, written, cause):
    assert cause in rejections(read(counts(*GOOD, written), "counts", zone=BERLIN))[5]


def test_an_hour_of_clock_skew_is_allowed_and_later_rows_come_due(read):
    reading = read(counts(*GOOD, "2026-12-01 00:59", "2026-12-01 05:00"), "counts")
    assert list(rejections(reading)) == [6]
    assert reading.read_again_at == datetime(2026, 12, 1, 4, tzinfo=UTC)


def test_one_late_date_settles_the_order_for_the_whole_file(read, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 100)
    reading = read(counts(*["03/04/2026 06:00"] * 10, "03/13/2026 06:00"), "counts")
    assert set(column(reading, "time")) == {"2026-03-04 06:00", "2026-03-13 06:00"}
    assert (reading.proven_date_order, reading.borrowed_date_order) == ("month_first", False)


def test_ambiguous_dates_are_never_guessed(read):
    log = counts("03/04/2026 06:00")
    with pytest.raises(AmbiguousDates, match=r"'03/04/2026'\. Add date_order"):
        read(log, "counts")
    assert column(read(log, "counts", date_order="day_first"), "time") == ["2026-04-03 06:00"]
    borrowing = read(log, "counts", others="month_first")
    assert column(borrowing, "time") == ["2026-03-04 06:00"]
    assert (borrowing.proven_date_order, borrowing.borrowed_date_order) == (None, True)
    assert column(read(counts("04/04/2026 06:00"), "counts"), "time") == ["2026-04-04 06:00"]


def test_a_two_digit_year_that_may_come_first_is_asked_about(read):
    log = counts("26-03-04 06:00", "26-03-05 06:00")
    with pytest.raises(AmbiguousDates, match="year_first"):
        read(log, "counts")
    assert column(read(log, "counts", date_order="year_first"), "time")[0] == "2026-03-04 06:00"


def test_dates_that_contradict_each_other_or_the_source(read):
    with pytest.raises(RefusedFile, match="both dates like '13/03/2026' and like '03/14/2026'"):
        read(counts("13/03/2026 06:00", "03/14/2026 06:00"), "counts")
    log = counts(*(f"03/{day:02}/2026 06:00" for day in range(5, 16)))
    with pytest.raises(RefusedFile, match="contradict"):
        read(log, "counts", date_order="day_first")
    typo = read(counts(*["13/03/2026 06:00"] * 20, "03/14/2026 06:00"), "counts")
    assert list(rejections(typo)) == [22]


def test_an_end_without_a_date_may_lie_past_midnight(read):
    rows = ["2026-03-02;23:30;00:15", "2026-03-02;06:00;", "2026-03-02;10:05;10:03"]
    for columns in ({}, {"start": ["date", "start"], "end": ["date", "end"]}):
        reading = read(spans(*rows, header="date;start;end"), columns=columns)
        assert column(reading, "end") == ["2026-03-03 00:15", None]
        assert rejections(reading) == {4: "end is before start"}


def test_an_end_with_its_own_date_is_never_moved(read):
    rows = ["2026-03-02;23:30;2026-03-03;00:15", "2026-03-02;23:30;2026-03-02;00:15"]
    reading = read(spans(*rows, header="Start Date;Start Time;End Date;End Time"))
    assert column(reading, "end") == ["2026-03-03 00:15"]
    assert rejections(reading) == {3: "end is before start"}


def test_a_row_that_has_not_ended(read):
    rows = [f"2026-03-02 0{at}:00;{end}" for at, end in enumerate(["", "NULL", "9999-12-31 00:00"])]
    assert column(read(spans(*rows), zone=BERLIN), "end") == [None] * 3


@pytest.mark.parametrize(
    ("heading", "written", "unit"),
    [
        *(("duration", text, None) for text in ("1:30:00", "1h 30m", "90 min", "PT1H30M", "1,5 h")),
        ("Duration [h]", "1,5", None),
        ("duration_s", "5400", None),
        ("Duration (hh:mm)", "1:30", None),
        ("duration", "90:00", "minutes"),
        ("Minutes", "90", None),
    ],
)
def test_a_duration_in_place_of_an_end(read, heading, written, unit):
    log = spans(f"2026-03-02 06:00;{written}", header=f"start;{heading}")
    assert column(read(log, duration_unit=unit), "end") == ["2026-03-02 07:30"]
    log = spans(f"2026-03-02 06:00;{written}", header=f"end;{heading}")
    assert column(read(log, duration_unit=unit), "start") == ["2026-03-02 04:30"]


@pytest.mark.parametrize("written", ["90", "1:30"])
def test_the_unit_of_a_duration_is_never_guessed(read, written):
    with pytest.raises(RefusedFile, match="duration_unit"):
        read(spans(f"2026-03-02 06:00;{written}", header="start;duration"))


def test_stops_with_a_date_but_no_time_are_refused(read):
    with pytest.raises(RefusedFile, match="no time of day"):
        read(spans("2026-03-02;5", "2026-03-02;7", header="date;minutes"))


def test_a_twelve_hour_clock_without_its_half_is_reported(read):
    rows = [f"M1;2026-03-0{day};{hour}:00;PM;1\n" for day in (2, 3) for hour in range(1, 13)]
    log = "machine;date;time;half;count\n" + "".join(rows)
    assert topics(read(log, "counts")) == ["twelve_hour_clock"]
    whole = read(log, "counts", columns={"time": ["date", "time", "half"]})
    assert (column(whole, "time")[0], topics(whole)) == ("2026-03-02 13:00", [])


def test_a_row_may_end_at_the_moment_the_clock_jumps(read):
    reading = read(spans("2026-03-29 01:00;2026-03-29 02:00"), zone=BERLIN)
    assert column(reading, "end") == ["2026-03-29 01:00"]


@pytest.mark.parametrize("step", [7, 25, 60])
@pytest.mark.parametrize("shape", ["points", "ends", "clock ends", "durations"])
@pytest.mark.parametrize("order", ["by time", "by machine", "newest first"])
def test_the_repeated_hour_against_the_instants_it_was_written_from(read, step, shape, order):
    first, length = datetime(2025, 10, 25, 22, tzinfo=UTC), timedelta(minutes=step)
    rows = [(first + at * length, machine) for at in range(300 // step) for machine in "AB"]
    if order != "by time":
        rows.sort(key=lambda row: row[::-1], reverse=order == "newest first")
    heading, tail = {
        "points": ("note", ""),
        "ends": ("end", "{:%Y-%m-%d %H:%M}"),
        "clock ends": ("end", "{:%H:%M}"),
        "durations": ("minutes", str(step)),
    }[shape]
    zone = ZoneInfo(BERLIN)
    lines = [
        f"{machine},down,{start.astimezone(zone):%Y-%m-%d %H:%M},"
        + tail.format((start + length).astimezone(zone))
        for start, machine in rows
    ]
    reading = read("\n".join([f"machine,state,start,{heading}", *lines, ""]), zone=BERLIN)
    ends = [None if shape == "points" else start + length for start, _ in rows]
    assert reading.rows.select("start", "machine").rows() == rows
    assert reading.rows["end"].to_list() == ends
    assert topics(reading) == ["repeated_hour"]


def test_a_machine_that_logs_rarely_learns_the_hour_from_the_others(read):
    times = [("A", "01:50"), ("A", "02:40"), ("A", "02:10"), ("B", "02:20"), ("A", "03:10")]
    log = "machine,time,count\n" + "".join(f"{m},2025-10-26 {t},1\n" for m, t in times)
    assert column(read(log, "counts", zone=BERLIN), "time")[3] == "2025-10-26 01:20"


def test_counts_for_each_shift_lie_at_its_start(read):
    log = "machine,date,shift,count\nM1,2026-03-02,early,1\nM1,2026-03-02,Night,2\n"
    reading = read(log + "M1,2026-03-02,late,3\n", "counts", zone=BERLIN, shifts=SHIFTS)
    assert column(reading, "time") == ["2026-03-02 05:00", "2026-03-02 21:00"]
    assert rejections(reading) == {4: "unknown shift: 'late'"}


def test_a_count_for_a_day_lies_in_that_production_day(read):
    reading = read(counts("2026-03-02"), "counts", shifts=SHIFTS, time_marks="end")
    assert column(reading, "time") == ["2026-03-02 06:00"]


def test_a_count_stamped_at_the_end_of_its_period_lies_within_it(read):
    reading = read(counts("2026-03-02 14:00"), "counts", time_marks="end")
    assert column(reading, "time") == ["2026-03-02 13:59:59.999999"]


def test_a_length_of_time_taken_for_an_end_is_reported(read):
    log = spans("2026-03-02 06:00;00:05:00", header="start;Stop Time")
    assert topics(read(log)) == ["long_overnight"]
    mended = read(log, columns={"end": "", "duration": "Stop Time"})
    assert column(mended, "end") == ["2026-03-02 06:05"]


def test_a_whole_time_is_not_joined_to_another_time_of_day(read):
    with pytest.raises(RefusedFile, match="start is not a date and time"):
        read(spans("2026-03-02 06:00;00:05:00", header="Start Date;Time"))


@pytest.mark.parametrize(
    ("header", "settings", "start", "warnings"),
    [
        ("Start (UTC);End (UTC)", {}, "06:00", 0),
        ("StartTimeUtc;end_utc", {}, "06:00", 0),
        ("Start (UTC);End (UTC)", {"timezone": "Europe/Athens"}, "04:00", 0),
        ("start_utc;end", {}, "05:00", 1),
        ("a UTC+2;b UTC+2", {"columns": {"start": "a UTC+2", "end": "b UTC+2"}}, "05:00", 1),
        ("a GMT;b GMT", {"columns": {"start": "a GMT", "end": "b GMT"}}, "05:00", 1),
        ("outcome;mgmt", {"columns": {"start": "outcome", "end": "mgmt"}}, "05:00", 0),
    ],
)
def test_a_zone_in_the_headings(read, header, settings, start, warnings):
    log = spans("2026-03-14 06:00;2026-03-14 07:00", header=header)
    reading = read(log, zone=BERLIN, **settings)
    assert column(reading, "start") == [f"2026-03-14 {start}"]
    assert [finding.topic for finding in reading.findings] == ["time_zone"] * warnings


@pytest.mark.parametrize("clocks", [("0000", "0930", "1430"), ("000000", "093000", "143000")])
def test_a_time_of_day_without_colons(read, clocks):
    reading = read(spans(*(f"20260314;{clock}" for clock in clocks), header="date;time"))
    assert column(reading, "start") == [f"2026-03-14 {t}" for t in ("00:00", "09:30", "14:30")]


def test_times_of_day_that_have_lost_their_zeros_are_not_guessed(read):
    with pytest.raises(RefusedFile, match="not a date and time"):
        read(spans("20260314;1430", "20260314;93000", header="date;time"))
