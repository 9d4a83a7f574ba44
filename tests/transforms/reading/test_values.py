"""Columns, codes, numbers and the shapes of a log."""

import pytest

from plantkpi.transforms.reading import RefusedFile
from support.reading import column, rejections, topics


def log(header, *rows):
    """Each row with a machine before it and a time of its own."""
    lines = [f"M1;2026-03-02 06:{at:02};{row}\n" for at, row in enumerate(rows)]
    return f"machine;time;{header}\n" + "".join(lines)


def test_a_missing_column_is_named_with_those_that_there_are(read):
    with pytest.raises(RefusedFile, match=r"hold state; the columns are 'machine', 'time', 'Typ'"):
        read(log("Typ", "down"))
    with pytest.raises(RefusedFile, match=r"no column 'Type'.*Did you mean 'Typ'"):
        read(log("Typ", "down"), columns={"state": "Type"})


def test_two_columns_that_could_hold_a_field_are_not_chosen_between(read):
    content = log("Status;Machine State", "down;idle")
    with pytest.raises(RefusedFile, match="both 'Status' and 'Machine State'"):
        read(content)
    assert column(read(content, columns={"state": "machine_state"}), "state") == ["idle"]


@pytest.mark.parametrize(
    ("headings", "defect", "stop"),
    [
        ("Downtime,Stop reason,Scrap reason", "b", "a"),
        ("Downtime,Reason,Note", None, "a"),
        ("Downtime,Note,Defect type", "b", None),
        ("Duration,Reason,Note", "a", "a"),
    ],
)
def test_a_sheet_keeps_its_stops_reasons_apart_from_its_defects(read, headings, defect, stop):
    text = f"machine,date,scrap,{headings}\nm,2026-03-02,4,5,a,b\n"
    assert column(read(text, "inspections"), "reason") == [defect]
    totals = read(text, "totals", constants={"state": "down"}, duration_unit="minutes")
    assert column(totals, "reason") == [stop]


def test_an_end_under_an_unknown_heading_is_reported(read):
    content = log("state;Koniec", "down;2026-03-02 07:00")
    assert topics(read(content)) == ["unread_column"]
    assert topics(read(content, columns={"end": ""})) == []


def test_codes_match_however_they_are_written(read):
    content = log("state", "2", "2.0", "02", " 2 ", "Planned Stop", "FEED-HOLD")
    reading = read(content, states={"2": "down", "feed_hold": "idle"})
    assert column(reading, "state") == [*["down"] * 4, "planned_stop", "idle"]


def test_unknown_states_are_counted_and_end_the_state_before_them(read):
    reading = read(log("state", "running", "E7", "E7", "down", "idle", "Wait", "idle"))
    assert column(reading, "state")[:4] == ["running", "no_data", "no_data", "down"]
    assert (reading.rows_loaded, list(rejections(reading))) == (4, [3, 4, 7])
    assert "'E7' (2), 'Wait' (1)" in reading.findings[0].message
    assert 'states = { "E7" = "...", "Wait" = "..." }' in reading.findings[0].message


def test_a_file_with_over_half_its_rows_bad_is_refused_with_the_mapping_to_add(read):
    assert read(log("state", "down", "6")).rows_loaded == 1
    with pytest.raises(RefusedFile, match=r"2 of its 3 rows are bad.*'6' \(2\).*states = "):
        read(log("state", "down", "6", "6"))


@pytest.mark.parametrize(
    ("vocabulary", "codes"),
    [
        ("packml", ["6", "Held", "4.0"]),
        ("mtconnect", ["ACTIVE", "INTERRUPTED", "feed_hold"]),
        ("semi_e10", ["PRD", "Unscheduled Downtime", "standby"]),
    ],
)
def test_vocabularies(read, vocabulary, codes):
    reading = read(log("state", *codes), vocabulary=vocabulary)
    assert column(reading, "state") == ["running", "down", "idle"]


def test_overriding_a_vocabularys_name_overrides_its_number(read):
    reading = read(log("state", "2", "Stopped"), vocabulary="packml", states={"stopped": "down"})
    assert column(reading, "state") == ["down", "down"]


def test_any_other_code_can_be_given_a_meaning(read):
    reading = read(log("state", "0", "417", "", "0"), states={"0": "running", "*": "down"})
    assert column(reading, "state") == ["running", "down", "running"]
    assert rejections(reading) == {4: "state is empty"}


def test_a_reason_changes_the_state_of_a_stop_only(read):
    content = log("state;reason", "down;No Orders", "down;jam", "running;no orders", "down;")
    reading = read(content, reasons={"no orders": "idle"})
    assert column(reading, "state") == ["idle", "down", "running", "down"]


@pytest.mark.parametrize("direction", [1, -1])
def test_of_two_changes_at_one_instant_the_later_row_lasts(read, direction):
    rows = ["M1,2026-03-02 06:00,idle", "M1,2026-03-02 07:00,down", "M1,2026-03-02 07:00,running"]
    rows.append("M2,2026-03-02 07:00,down")
    reading = read("\n".join(["machine,time,state", *rows[::direction], ""]))
    assert column(reading, "end")[::direction] == [None, "2026-03-02 07:00", None, None]


def test_where_filters_rows_and_counts_them(read):
    content = log("tag;value", "Exec;down", "speed;900", "mode;idle") + "\nmachine;time;tag;value\n"
    reading = read(content, where={"Tag": ["exec", "mode"]}, columns={"state": "value"})
    assert (reading.rows_loaded, reading.rows_filtered, reading.rows_read) == (2, 1, 3)


@pytest.mark.parametrize("machines", [["*"], ["Saw", "press 1"], ["saw", "Press*"]])
def test_one_column_for_each_machine(read, machines):
    content = (
        "time,Saw,Press 1,Total\n2026-03-02 06:00,4,5,9\n\n2026-03-02 07:00,,x,0\nTotal,4,5,9\n"
    )
    reading = read(content, "counts", machine_columns=machines)
    assert reading.rows.select("machine", "count").rows() == [("Saw", 4), ("Press 1", 5)]
    assert rejections(reading) == {4: "count is not a number: 'x'"}


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (["1.234,5", "1.234", "12"], [1234.5, 1234, 12]),
        (["1,234.5", "1,234", "1.234"], [1234.5, 1234, 1.234]),
        (["0,125", "1,234"], [0.125, 1.234]),
        (["1 234,5", "1\u00a0234", "1'234"], [1234.5, 1234, 1234]),
        (["1.234.567", "1.234"], [1234567, 1234]),
        (["987", "1.012"], [987, 1012]),
        (["987", "1,012"], [987, 1012]),
        (["1.2E+03", " 12 pcs", "+3"], [1200, 12, 3]),
    ],
)
def test_the_file_shows_its_decimal_mark(read, written, meant):
    assert column(read(log("count", *written), "counts"), "count") == meant


def test_a_decimal_mark_is_never_guessed(read):
    content = log("count", "1.234", "2.500")
    with pytest.raises(RefusedFile, match=r"'1\.234'.*decimal ="):
        read(content, "counts")
    assert column(read(content, "counts", decimal=","), "count") == [1234, 2500]
    assert column(read(content, "counts", decimal="."), "count") == [1.234, 2.5]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("-1;0;0", "passed is negative"),
        ("1e13;0;0", "passed is too large to be a quantity"),
        ("inf;0;0", "passed is not a number: 'inf'"),
        ("9;#REF!;0", "failed is not a number: '#REF!'"),
        ("9;NaN;0", "failed is not a number: 'NaN'"),
        ("1,2,3;0;0", "passed is not a number: '1,2,3'"),
        ("9;1;2", "reworked is more than failed"),
        (";;", "passed and failed are empty"),
    ],
)
def test_bad_inspections(read, row, cause):
    reading = read(log("passed;failed;reworked", "9;;", row), "inspections")
    assert rejections(reading) == {3: cause}
    assert reading.rows.select("passed", "failed", "reworked").rows() == [(9, 0, None)]


@pytest.mark.parametrize(
    ("header", "row"),
    [("Pass;Fail", "9;1"), ("Inspected;Rejects", "10;1"), ("Total;Good Parts", "10;9")],
)
def test_two_of_passed_failed_and_total(read, header, row):
    reading = read(log(header, row), "inspections")
    assert reading.rows.select("passed", "failed", "is_rework").rows() == [(9, 1, False)]


def test_one_row_for_each_part(read):
    content = log("result;pass", "OK;first", "nok;", "R;1", "ok;rework", "1;first")
    reading = read(content, "inspections", results={"R": "rework"})
    assert reading.rows.select("passed", "failed", "reworked", "is_rework").rows() == [
        (1, 0, 0, False),
        (0, 1, 0, False),
        (0, 1, 1, False),
        (1, 0, 0, True),
    ]
    assert rejections(reading) == {6: "unknown result '1': add it to the source's results"}


def test_speed_shares(read):
    reading = read(log("state;speed_share", "running;80%", "running;0,5", "idle;", "running;80"))
    assert column(reading, "speed_share") == [0.8, 0.5, 1]
    assert "speed_share is outside" in rejections(reading)[5]


def test_an_empty_passed_is_none_and_is_reported(read):
    reading = read(log("passed;failed", "9;1", ";2"), "inspections")
    assert (column(reading, "passed"), topics(reading)) == ([9, 0], ["no_passed"])


def test_a_filter_that_leaves_nothing_is_reported(read):
    assert topics(read(log("tag;state", "a;down"), where={"tag": "b"})) == ["all_filtered"]
