"""A file is judged by all its rows, however many there are and wherever its chunks end."""

from datetime import date, datetime, timedelta

import pytest

from plantkpi.transforms.reading import RefusedFile
from plantkpi.transforms.reading.formats import decoding
from support.reading import column, topics

SHIFTS = [{"name": "early", "start": "06:00", "end": "14:00"}]


@pytest.fixture(params=[64, decoding.BLOCK_BYTES], ids=["many chunks", "one chunk"])
def _chunks(request, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", request.param)


@pytest.mark.parametrize("days", [225, 2250])
def test_stops_on_a_date_alone_are_refused(read, days):
    dates = [date(2026, 3, 2) - timedelta(day) for day in range(days)]
    log = "machine,start,duration (min),state\n" + "".join(f"M1,{d},30,down\n" * 2 for d in dates)
    with pytest.raises(RefusedFile, match="no time of day"):
        read(log, zone="Europe/Berlin")


@pytest.mark.usefixtures("_chunks")
@pytest.mark.parametrize("step", [1, -1])
def test_a_date_alone_among_times_is_midnight(read, step):
    times = (["2026-03-02"] * 12 + ["2026-03-02 07:00"] * 12)[::step]
    log = "machine,time,count\n" + "\n".join(f"M{n},{time},5" for n, time in enumerate(times))
    expected = ["2026-03-02 00:00"] * 12 + ["2026-03-02 07:00"] * 12
    assert column(read(log, "counts", shifts=SHIFTS), "time") == expected[::step]


@pytest.mark.usefixtures("_chunks")
def test_clocks_that_may_have_lost_their_zeros_are_not_guessed(read):
    log = "machine,day,at,state\n" + "M1,2026-03-02,1430,down\n" * 9
    with pytest.raises(RefusedFile, match="18 of its 18 rows are bad"):
        read(log + "M1,2026-03-02,143000,down\n" * 9, columns={"start": ["day", "at"]})


@pytest.mark.usefixtures("_chunks")
def test_all_of_a_column_shows_whether_a_mark_sets_off_thousands(read):
    def log(*counts):
        return "machine;time;count\n" + "".join(f"M1;2026-03-02 07:00;{n}\n" for n in counts)

    assert read(log(*[987] * 9, *["1.012"] * 9), "counts").rows["count"].sum() == 9 * 1999
    with pytest.raises(RefusedFile, match="decimal mark"):
        read(log(*[987, "1.012"] * 9, *[2500] * 9), "counts")


def test_a_spelling_may_first_appear_far_down(read):
    log = "machine,start,state\n" + "M1,2 Mar 2026 07:00,down\n" * 30
    reading = read(log + "M1,Sat Mar 14 15:09:00 UTC 2026,down\n")
    assert column(reading, "start")[-1] == "2026-03-14 15:09"


def test_the_code_page_may_show_only_far_down(read):
    log = "machine,start,state\n" + "Fréza,2026-03-02 07:00,down\n" * 9000
    log += "Fréza,2026-03-02 08:00,běží\n"
    reading = read(log.encode("cp1250"), states={"běží": "running", "down": "down"})
    assert column(reading, "state")[-1] == "running"


def test_a_header_in_another_order_is_found_among_many_bad_rows(read):
    names = (f"{n:b}".translate({48: "a", 49: "b"}) for n in range(20_000))
    log = "machine,start,state\n" + "".join(f"{name},{name},{name}\n" for name in names)
    with pytest.raises(RefusedFile, match="line 20002 repeats the header"):
        read(log + "state,start,machine\n")


def test_the_order_of_rows_is_that_of_most(read):
    def rows(machine, seconds):
        first = datetime(2026, 3, 2)
        return "".join(f"{machine},{first + timedelta(seconds=s)},running\n" for s in seconds)

    log = "machine,start,state\n" + rows("M1", range(100_000, 0, -1)) + rows("M2", range(110_000))
    reading = read(log + "M2,2026-03-09 07:00:00,idle\nM2,2026-03-09 07:00:00,down\n")
    assert column(reading, "end")[-2:] == ["2026-03-09 07:00", None]


def test_an_unread_end_is_noticed_though_the_first_rows_lack_it(read):
    log = "machine,start,state,cleared\n" + "M1,2026-03-02 07:00,running,\n" * 30
    assert topics(read(log + "M1,2026-03-02 08:00,down,08:30\n")) == ["unread_column"]
