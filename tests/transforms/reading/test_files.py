"""Formats, encodings, untidy text, and limits."""

import gzip
import io
from datetime import date, datetime, time, timedelta

import openpyxl
import polars as pl
import pytest

from plantkpi.transforms.reading import RefusedFile, limits
from plantkpi.transforms.reading.formats import decoding
from support.reading import column, rejections, topics

HEADER = "machine,start,state,reason\n"
ROWS = [f"M1,2026-03-02 0{hour}:00:00,down,jam\n" for hour in range(6)]
LOG = HEADER + "".join(ROWS)
COUNTS = "machine,time,count\n" + "".join(f"M1,2026-03-02 0{h}:00,12{h}\n" for h in range(6))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize("content", ["", "\n\n", "\ufeff", HEADER, HEADER.strip(), "[]"])
def test_a_file_without_rows_gives_none(read, content):
    reading = read(content)
    assert (reading.rows_read, reading.rows.height) == (0, 0)
    assert reading.rows.schema == read(LOG).rows.schema


@pytest.mark.parametrize("block", [64, 100_000])
def test_rejected_rows_have_their_own_line_and_text(read, monkeypatch, block):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", block)
    broken = 'M1,2026-03-02 07:00,down,"two\r\nlines"\r\n'
    reading = read(f"Report\n\n{LOG}\n{broken}M1,soon,down,\n{ROWS[0]},2026-03-02 08:00,down\n")
    assert reading.rejected.drop("time").rows() == [
        (13, "start is not a date and time: 'soon'", "M1,soon,down,"),
        (15, "machine is empty", ",2026-03-02 08:00,down"),
    ]
    assert "two\nlines" in column(reading, "reason")


def test_a_stray_quote_does_not_swallow_the_rows_after_it(read):
    stray = (
        'M1,2026-03-02 07:00,down,"jam\nM1,2026-03-02 08:00,idle,\nM1,2026-03-02 09:00,down,5"\n'
    )
    reading = read(LOG + stray)
    assert rejections(reading) == {8: "a quote opens and is never closed"}
    assert column(reading, "reason")[-2:] == [None, '5"']


@pytest.mark.parametrize(
    "log",
    [
        "machine start state\nM1 2026-03-02 06:00:00 down\n",
        'machine  start state\n  M1   "2026-03-02 06:00" down\n',
        "Machine   Start Time    State\n-------   ---   ---\nM1     2026-03-02 06:00   down\n",
        'machine, start, state\n"M1", "Mar 2, 2026 6:00 AM", "down"\n',
        "| machine | start | state |\n|---|---|---|\n| M1 | 2026-03-02 06:00 | down |\n",
        "# exported 2026-03-03\nmachine,start,state,\nM1,2026-03-02 06:00,down,\n,,,\n\x1a",
        '[\n {"machine": "M1",\n "start": "2026-03-02 06:00", "state": "down"}\n]',
    ],
)
def test_layouts_of_text(read, log):
    reading = read(log)
    assert reading.rows_read == 1
    found = [column(reading, name) for name in ("machine", "start", "state")]
    assert found == [["M1"], ["2026-03-02 06:00"], ["down"]]


@pytest.mark.parametrize("last", ["M1,2026-03-02 07:00", "M1,2026-03-02 07:0", "M", 'M1,"2026'])
def test_a_cut_off_last_line_is_not_data(read, last):
    reading = read(COUNTS + last, "counts")
    assert reading.rows_loaded == 6
    assert "cut off" in rejections(reading)[8]


@pytest.mark.parametrize("end", ["2026-03-02 07:3", "2026-03-02 07:30", "2026-03-02"])
def test_a_last_time_that_is_valid_but_shorter_than_the_others_is_cut_off(read, end):
    rows = "M1,down,2026-03-02 05:00:00,2026-03-02 06:00:00\nM1,down,2026-03-01 23:00:00,"
    assert "cut off" in rejections(read(f"machine,state,start,end\n{rows}{end}"))[3]


def test_a_whole_last_line_needs_no_line_end(read):
    assert column(read(COUNTS.strip(), "counts"), "count")[-1] == 125


@pytest.mark.parametrize(("last", "warnings"), [("98", ["last_line"]), ("980", []), ("9800", [])])
def test_a_last_value_that_may_be_cut_is_loaded_with_a_warning(read, last, warnings):
    reading = read(f"{COUNTS}M1,2026-03-02 07:00,{last}", "counts")
    assert (column(reading, "count")[-1], topics(reading)) == (int(last), warnings)


def test_a_counter_that_is_cut_short_does_not_pass_for_a_reset(read):
    reading = read(f"{COUNTS}M1,2026-03-02 07:00,12", "counts", cumulative=True)
    assert "cut off" in rejections(reading)[8]


@pytest.mark.parametrize("end", ["", "\n"])
@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (r'"said \"stop\", twice"', 'said "stop", twice'),
        (r'"pipe 12\""', 'pipe 12"'),
        (r'"5\", bent"', '5", bent'),
        (r'"C:\logs\"', "C:\\logs\\"),
        (r'"a \\ \"b\""', 'a \\ "b"'),
        ('"one \\"two\\"\nthree"', 'one "two"\nthree'),
    ],
)
def test_quotes_escaped_by_a_backslash(read, written, meant, end):
    rows = [f'"M1",{written},"2026-03-02 0{hour}:00","down"' for hour in range(3)]
    reading = read("\n".join(["machine,reason,start,state", *rows]) + end)
    assert column(reading, "reason") == [meant] * 3


def test_totals_are_not_counted(read):
    reading = read(
        COUNTS + "Total,2026-03-02 06:00,735\nM1 total,,735\nGrand Total,,735\n", "counts"
    )
    assert (reading.rows_read, sum(column(reading, "count"))) == (6, 735)


def test_a_header_that_comes_again_in_another_order_is_refused(read):
    log = "station,time,passed,failed\nS,2026-03-02 06:00,9,1\nstation,time,failed,passed\n"
    with pytest.raises(RefusedFile, match="line 3 repeats the header"):
        read(log + "S,2026-03-02 07:00,1,9\n", "inspections")


def test_an_unquoted_thousands_comma_is_not_read_as_a_smaller_number(read):
    reading = read(COUNTS + "M1,2026-03-02 07:00,1,234\nM1,2026-03-02 08:00,7,checked\n", "counts")
    assert rejections(reading) == {8: "the row has more cells than the header"}


def test_a_western_code_page_is_read_and_reported(read):
    content = LOG.replace("jam", "Störung").encode("cp1252")
    reading = read(content)
    assert set(column(reading, "reason")) == {"Störung"}
    assert "'Störung'" in reading.findings[0].message
    assert topics(read(content, encoding="cp1252")) == []


def test_rows_added_in_another_encoding_leave_the_others_alone(read):
    content = LOG.replace("jam", "Öl").encode() + "M1,2026-03-02 07:00,down,Öl\n".encode("cp1252")
    assert set(column(read(content), "reason")) == {"Öl"}


@pytest.mark.parametrize(("word", "page"), [("Авария", "cp1251"), ("故障中", "cp932")])
def test_another_script_needs_its_code_page_or_a_word_of_the_source(read, word, page):
    content = LOG.replace("jam", word).encode(page)
    with pytest.raises(RefusedFile, match="encoding ="):
        read(content)
    assert set(column(read(content, encoding=page), "reason")) == {word}
    assert set(column(read(content, reasons={word: "idle"}), "state")) == {"idle"}


def test_json_keys_may_be_nested_and_a_broken_line_is_rejected(read):
    line = '{"asset": {"id": 7}, "ts": 1772431200, "status": "down"}\n'
    reading = read(line * 2 + '\n{"asset": {"id"')
    assert column(reading, "machine") == ["7", "7"]
    assert rejections(reading) == {4: "the line is not a whole JSON object"}


def test_typed_parquet_columns(read):
    rows = {
        "machine": [2.0, 2.0, None],
        "start": pl.Series([datetime(2026, 3, 2, 7)] * 3).dt.replace_time_zone("Europe/Berlin"),
        "duration": [timedelta(minutes=5)] * 3,
        "state": pl.Series(["down"] * 3, dtype=pl.Categorical),
        "tags": [[1], [2], []],
    }
    pl.DataFrame(rows).write_parquet(content := io.BytesIO())
    reading = read(content.getvalue(), zone="Asia/Tokyo")
    assert column(reading, "machine") == ["2", "2"]
    assert column(reading, "end") == ["2026-03-02 06:05"] * 2
    assert rejections(reading) == {3: "machine is empty"}
    with pytest.raises(RefusedFile, match="cut off"):
        read(content.getvalue()[:-20])


def test_workbook_cells_of_date_time_and_duration(read):
    rows = [
        [],
        [None, "Machine", "Date", "Start", "Duration", "State"],
        [None, 2, date(2026, 3, 2), time(0, 0), timedelta(minutes=90), "down"],
        [None, "007", date(2026, 3, 2), time(6, 30), timedelta(hours=30), "down"],
        [None, 2, date(2026, 3, 2), time(7, 0), time(0, 5), "down"],
        [None, 2, date(2026, 3, 2), "later", time(0, 5), "down"],
    ]
    reading = read(workbook(log=rows))
    assert column(reading, "machine") == ["2", "007", "2"]
    assert column(reading, "end") == ["2026-03-02 01:30", "2026-03-03 12:30", "2026-03-02 07:05"]
    assert list(rejections(reading)) == [6]


def test_several_fitting_sheets_must_be_chosen_from(read):
    header = ["machine", "time", "count"]
    content = workbook(
        notes=[["read me"]],
        Jan=[header, ["M1", datetime(2026, 1, 5, 6), 1]],
        Feb=[header, ["M1", datetime(2026, 2, 5, 6), 2]],
    )
    with pytest.raises(RefusedFile, match="'Jan', 'Feb'"):
        read(content, "counts")
    with pytest.raises(RefusedFile, match="Did you mean 'Feb'"):
        read(content, "counts", sheet="Febr")
    for sheet, counts in {"feb": [2], 2: [1], "*": [1, 2]}.items():
        assert column(read(content, "counts", sheet=sheet), "count") == counts


def test_dates_that_a_spreadsheet_has_half_converted_are_refused(read):
    """Opened in the wrong locale, 02/03 becomes 3 February, and 13/03 stays text."""
    days = [datetime(2026, 2, 3, 6), datetime(2026, 11, 3, 6), "13/03/2026 06:00"]
    with pytest.raises(RefusedFile, match="swapped"):
        read(workbook(log=[["machine", "time", "count"], *(["M1", d, 1] for d in days)]), "counts")


def test_a_stray_cell_far_away_is_refused_before_the_sheet_is_loaded(read):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = "x"
    book.save(content := io.BytesIO())
    with pytest.raises(RefusedFile, match="stray cells"):
        read(content.getvalue())


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: LOG + "x" * (limits.LINE_BYTES + 1) + "\n" + LOG, "bytes in a line"),
        (lambda: "x" * (limits.LINE_BYTES + 1), "bytes in a line"),
        (lambda: HEADER.strip() + ",x" * limits.COLUMNS + "\n", "columns"),
        (lambda: gzip.compress(LOG.encode() + b"\n" * 40_000_000), "times its size"),
        (lambda: gzip.compress(LOG.encode())[:-12], "cut off"),
        (lambda: workbook(log=[["a"]])[:-30], "not a workbook"),
        (lambda: bytes(range(256)) * 4, "not text"),
        (lambda: "<html><table></table></html>", "HTML"),
    ],
)
def test_refusals_name_their_cause(read, content, cause):
    with pytest.raises(RefusedFile, match=cause):
        read(content())


def test_a_title_with_a_date_is_not_taken_for_the_header(read):
    log = "Date,2026-03-15\n\nstart,end\n2026-03-14 06:00,2026-03-14 07:00\n"
    reading = read(log, constants={"machine": "M1", "state": "down"})
    assert (reading.rows_read, column(reading, "end")) == (1, ["2026-03-14 07:00"])


def test_a_log_cut_anywhere_in_its_last_line_gives_no_wrong_row(read):
    rows = [f"M1,down,3/14/2026 {hour}:00 PM,3/14/2026 {hour + 1}:30 PM" for hour in (5, 7, 9)]
    log = "\n".join(["machine,state,start,end", *rows])
    assert read(log).rows_loaded == 3
    open_ended = len("3/14/2026 10:30 PM")
    cuts = set(range(1, len(rows[-1]))) - {open_ended}
    assert {read(log[:-cut]).rows_loaded for cut in cuts} == {2}
    assert topics(read(log[:-open_ended])) == ["last_line"]


def test_a_cell_that_shows_an_error_is_not_read_as_empty(read):
    good = ["S", datetime(2026, 3, 2, 6), 9, 1, "#DIV/0!"]
    bad = [[*good[:3], "#REF!"], [*good[:3], "#N/A"], ["#NAME?", *good[1:]], [*good[:3], "=1+1"]]
    filled_down = [[None, None, None, None, "#DIV/0!"]] * 9
    rows = [["station", "time", "passed", "failed", "yield"], *[good] * 4, *bad, *filled_down]
    assert rejections(read(workbook(log=rows), "inspections")) == {
        6: "failed is not a number: '#REF!'",
        7: "failed is not a number: '#N/A'",
        8: "station is not a name: '#NAME?'",
        9: "failed is not a number: '#UNCALCULATED!'",
    }


def test_parquet_times_whose_zone_is_an_offset(read, monkeypatch):
    with monkeypatch.context() as writing:
        writing.setenv("POLARS_IGNORE_TIMEZONE_PARSE_ERROR", "1")
        time = pl.Series([datetime(2026, 3, 2, 6)]).dt.replace_time_zone("UTC")
        rows = {"machine": "M1", "time": time.dt.convert_time_zone("+05:30"), "count": 1}
        pl.DataFrame(rows).write_parquet(content := io.BytesIO())
    assert column(read(content.getvalue(), "counts", zone="Asia/Tokyo"), "time") == [
        "2026-03-02 06:00"
    ]
