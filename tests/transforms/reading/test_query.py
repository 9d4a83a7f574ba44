import io
import re
import tomllib
from datetime import date
from pathlib import Path

import polars as pl
import pytest
import xlsxwriter

from plantkpi.transforms.reading import RefusedFile
from plantkpi.transforms.reading.query import QueryError
from support.reading import column, rejections, topics

DOC = (Path(__file__).parents[3] / "docs" / "shaping.md").read_text("utf-8")
RECIPES = dict(re.findall(r"^### ([^\n]+)\n(.*?)(?=^##)", DOC, re.MULTILINE | re.DOTALL))
SAW = {"machine": "saw", "state": "down"}
STOP = "2026-03-02 08:00,2026-03-02 08:30"


def workbook(sheets, hidden=()):
    with xlsxwriter.Workbook(content := io.BytesIO()) as book:
        for name, text in sheets.items():
            sheet = book.add_worksheet(name)
            for line, row in enumerate(text.splitlines()):
                sheet.write_row(line, 0, row.split(","))
            if name in hidden:
                sheet.hide()
    return content.getvalue()


def test_the_manual_has_five_recipes():
    assert len(RECIPES) == 5


@pytest.mark.parametrize("title", RECIPES)
def test_a_recipe_gives_the_rows_that_the_manual_shows(read, title):
    text = RECIPES[title]
    samples = dict(re.findall(r"```csv ?(\w*)\n(.*?)```", text, re.DOTALL))
    (source,) = tomllib.loads(re.findall(r"```toml\n(.*?)```", text, re.DOTALL)[0])["sources"]
    reading = read(samples.get("") or workbook(samples), **source | {"path": "log"})
    names, _, *rows = (line[2:-2].split(" | ") for line in re.findall(r"(?m)^\|.*", text))
    found = [
        [us / 60e6 for us in column(reading, "duration")] if n == "minutes" else column(reading, n)
        for n in names
    ]
    shown = [[f"{v:g}" if isinstance(v, float) else str(v) for v in each] for each in found]
    assert [list(row) for row in zip(*shown, strict=True)] == rows
    assert (rejections(reading), topics(reading)) == ({}, [])


@pytest.mark.parametrize("order", ["day_first", "month_first", "year_first"])
@pytest.mark.parametrize(
    "fields",
    [
        "timestamp '2026-03-02 08:00' as start, 1.125 * 4 / 3 as duration",
        "timestamp_ns '2026-03-02 08:00' as start, 1.500 as duration",
        "timestamp_s '2026-03-02 08:00' as start, 1.5::float as duration",
        "timestamptz '2026-03-02 08:00' as start, interval 90 second as duration",
        "to_timestamp(1772434800) as start, time '00:01:30' as duration",
        "date '2026-03-02' as start_date, time '08:00' as start, '1,5' as duration",
        "date '2026-03-01' as start_date, interval 32 hour as start, '1,5' as duration",
    ],
)
def test_typed_results_ignore_the_date_order_and_decimal_mark(read, order, fields):
    keys = {"date_order": order, "decimal": ",", "duration_unit": "minutes", "constants": SAW}
    reading = read("a;b\nx;y\n", zone="Europe/Berlin", query=f"select {fields} from rows", **keys)
    assert column(reading, "start") == ["2026-03-02 07:00"]
    assert column(reading, "end") == ["2026-03-02 07:01:30"]


def test_typed_results_that_are_no_times_are_rejected(read):
    query = """
        select 7::hugeint as machine, d as start_date, t as start, e::timestamp as "end",
            interval 1 day as spare, [1] as list, n as line_number
        from (values (date '2026-03-02', interval 8 hour, 'infinity', 5),
            ('2026-03-02', interval 9 hour, null, 6), ('2026-03-02', interval 10 hour, null, 7),
            ('2026-03-02', null, null, 8), ('2026-03-02', interval 1 hour, '-infinity', 9)
        ) v(d, t, e, n)"""
    reading = read("a,b\nx,y\n", query=query, constants={"state": "down"}, max_silence_minutes=9)
    assert column(reading, "machine") == ["7"] * 3
    assert column(reading, "end") == [None] * 3
    assert 9 in rejections(reading)


def test_a_day_from_strptime_is_a_production_day(read):
    query = "select strptime(Tag, '%d.%m.%Y') as time, Menge as count, to_seconds(3) as takt "
    query += "from rows"
    reading = read("Tag;Menge\n02.03.2026;5\n", "counts", query=query, constants={"machine": "m"})
    assert column(reading, "day") == [date(2026, 3, 2)]


def test_rejected_rows_point_to_their_lines_whatever_the_order_of_the_result(read):
    log = f"Report,March\n\nWhy,From,To\na,{STOP}\n\nb,soon,\nc,{STOP}\n" + 'd,"2026-03-02\n'
    query = 'select Why as reason, "From" as start, "To" as "end", line_number from rows'
    reading = read(log, query=f"{query} order by 1 desc; -- newest first", constants=SAW)
    assert column(reading, "reason") == ["a", "c"]
    assert reading.rejected.select("line_number", "row_text").rows() == [
        (6, "b,soon,"),
        (8, 'd,"2026-03-02'),
    ]
    reading = read(log, query=query.replace(", line_number", ""), constants=SAW)
    assert reading.rejected["row_text"][0] == "row of the query's result: b,soon,"


def test_a_separator_inside_a_number_does_not_pass_unseen(read):
    log = "machine,time,count\n" + "m,2026-03-02 08:00,5\n" * 2 + "m,2026-03-02 09:00,1,200\n"
    assert list(rejections(read(log, "counts", query="from rows"))) == [4]
    assert topics(read(log, "counts", query="select * exclude line_number from rows")) == ["query"]


@pytest.mark.parametrize(
    ("log", "query", "keys"),
    [
        (f"{STOP}\n{STOP}\n", "select column1 as start, column2 as stop_time from rows", {}),
        (f"{STOP}\n{STOP}\n", "select a as start from rows t(a, b)", {}),
        (f"{STOP}\n{STOP}\n", "select a as start from rows", {"header": ["a", "b"]}),
        (f"T,T\n{STOP}\n{STOP}\n", "select T as start from rows where T_2 > T", {}),
        (f",To,x\n{STOP},1\n{STOP},1\n", 'select column1 as start, "To", x from rows', {}),
        (
            f"From,2026-03-01,To,2026-03-07\nFrom,To\n{STOP}\n{STOP}\n",
            'select "From" as start, "To" as "end" from rows',
            {},
        ),
        (
            "Clock,2026-03-02\n08:00,x\n08:00,x\n",
            "select name || ' ' || Clock as start from (unpivot rows on columns('^20'))",
            {},
        ),
        ('{"t": "2026-03-02 08:00"}\n' * 2, "select t as start from rows", {}),
    ],
)
def test_odd_or_missing_headings_lose_no_row(read, log, query, keys):
    reading = read(log, query=query, constants=SAW, max_silence_minutes=9, **keys)
    assert column(reading, "start") == ["2026-03-02 08:00"] * 2


def test_parquet_is_text_too(read):
    pl.DataFrame({"day": [date(2026, 3, 2)], "n": [1.125]}).write_parquet(content := io.BytesIO())
    query = "select day || ' 08:00' as time, n as count, typeof(n) as machine from rows"
    reading = read(content.getvalue(), "counts", query=query)
    assert (column(reading, "count"), column(reading, "machine")) == ([1.125], ["VARCHAR"])


def test_sheets_by_pattern_and_a_hidden_one_by_name(read):
    stops = f"code,start,end\n7,{STOP}"
    sheets = {"M 1": stops, "M 2": stops.replace("code", "CODE"), "Code list": "code,reason\n7,jam"}
    book = workbook(sheets, hidden=["Code list"])
    query = 'select sheet_name as machine, start, reason from rows join "code list" using (code)'
    keys = {"query": query, "constants": {"state": "down"}, "max_silence_minutes": 30}
    reading = read(book, sheet="M *", **keys)
    assert sorted(reading.rows.select("machine", "reason").rows()) == [
        ("M 1", "jam"),
        ("M 2", "jam"),
    ]
    with pytest.raises(RefusedFile, match="sheet = "):
        read(book, **keys)
    with pytest.raises(QueryError, match=r'(?s)Catalog Error.*The sheets are "M 1", "M 2"'):
        read(book, query="from Stops")


def test_pivot_and_results_without_rows(read):
    log = "time,tag,value\n2026-03-02 08:00,machine,saw\n2026-03-02 08:00,count,4\n"
    query = "pivot rows on tag using first(value) group by time"
    assert column(read(log, "counts", query=query), "count") == [4]
    keys = {"columns": {"machine": "tag", "count": "value"}, "query": "from rows where false"}
    assert topics(read(log, "counts", **keys)) == ["query"]
    assert topics(read("time,tag,value\n", "counts", **keys)) == []
    assert read("", "counts", **keys).rows_read == 0
