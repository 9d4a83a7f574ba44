"""What `init` proposes for simulated exports, each written as some plant might."""

import tomllib
from datetime import datetime, timedelta

import openpyxl
import pytest

from plantkpi.flows.cli.first_config import config_text
from plantkpi.flows.cli.first_sources import find_sources
from plantkpi.schemas.sources import Source
from plantkpi.transforms.reading import RefusedFile
from plantkpi.transforms.reading.layout import find_layout

DOWN = {"state": "down"}


def export(header, row, rows=12):
    """A row every five hours. `t` is its time, and `e` ten minutes later."""
    lines = [header] if header else []
    for i in range(rows):
        t = datetime(2026, 3, 13, 6) + timedelta(hours=5 * i)
        values = {"n": 400 + i * 7 % 5, "odd": i % 2, "why": ("belt off", "door open")[i % 2]}
        lines.append(row.format(i=i, t=t, e=t + timedelta(minutes=10), **values))
    return "\n".join(lines) + "\n"


def proposed(root, files):
    for name, text in files.items():
        (root / name).write_text(text, encoding="utf-8")
    text = config_text("plant", *find_sources(root))
    sources = tomllib.loads(text).get("sources", [])
    for source in sources:
        Source.model_validate(source)
    return sources, " ".join(text.replace("\n# ", " ").split())


@pytest.mark.parametrize(
    ("header", "row", "kind", "fields", "keys"),
    [
        (
            "recordDate,workingShift,machineNo,pieceTotalQuantity,pieceGoodQuantity",
            "{t:%F},1,K2,500,{n}",
            "inspections",
            "time shift station total passed",
            {},
        ),
        (
            ",Line,When,Cause,Wasted",
            "{i},L1,{t},{why},10",
            "states",
            "- machine start reason duration",
            {"duration_unit": "minutes", "gaps": "running", "constants": DOWN},
        ),
        (
            "Fecha,Turno,Máquina,Motivo de parada,Tiempo perdido (min),Nº paradas",
            "{t:%d/%m/%Y},A,Torno,{why},20,2",
            "totals",
            "time shift machine reason duration stops",
            {"constants": DOWN},
        ),
        (
            "Asset,Failed on,Problem",
            "pump,{t},{why}",
            "totals",
            "machine time reason",
            {"constants": {"state": "down", "stops": 1}},
        ),
        ("设备编号,开始时间,设备状态", "M1,{t},运行", "states", "machine start state", {}),
        ("Asset,Start,Stop,Why", "saw,{e},{t},{why}", "states", "machine end start reason", {}),
        (
            "Ligne,Date,Équipe,Référence,Pièces bonnes,Rebuts",
            "L1,{t:%F},bleu,X{odd},{n},3",
            "inspections",
            "station time crew product passed failed",
            {},
        ),
        (
            "Press,Began,Finished,Shots,Cavities,Ideal cycle",
            "P1,{t},{e},{n},4,12",
            "counts",
            "machine start time count multiplier cycle_seconds",
            {},
        ),
        (
            "Tester,Time,SN,Status",
            "T,{t},17000000{i:02},PASS",
            "inspections",
            "station time serial result",
            {},
        ),
        (
            "Machine,Time,Good",
            "M,{t},{i}00",
            "counts",
            "machine time count",
            {"cumulative": True, "good_only": True},
        ),
        ("Machine,Article,Takt", "M,A{i},12", "rates", "station product cycle_seconds", {}),
        (
            "EventID,Machine,Start,End,Why",
            "88{i:02},M,{t},{e},{why}",
            "states",
            "id machine start end reason",
            {},
        ),
        # These numbers start anew in each export.
        (
            "ID,Machine,Start,End,Why",
            "{i},M,{t},{e},{why}",
            "states",
            "- machine start end reason",
            {},
        ),
        (
            "Time,Tag,Value",
            "{t},Temp,{n}\n{t},State,{odd}",
            "states",
            "start - state",
            {"where": {"Tag": "State"}},
        ),
    ],
)
def test_each_column_gets_its_field(tmp_path, header, row, kind, fields, keys):
    (source,), _ = proposed(tmp_path, {"export.csv": export(header, row)})
    columns = dict(zip(fields.split(), header.split(","), strict=True))
    columns.pop("-", None)
    assert (source["kind"], source["columns"]) == (kind, columns)
    assert {key: source.get(key) for key in keys} == keys


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "Press {odd},{t:%d/%m/%Y},{t:%H:%M},{e:%H:%M},Robot fault,PRODUCTION"),
        ("Machine,Start,End,Status,Comment", "M,{t},{e},Running,{why}"),
        ("Machine,Start,Downtime (min),Mode", "M,{t},10,Production"),
        ("Machine,Time,Alarm,Mode", "M,{t},{why},RUN"),
        ("Line,From,To,Department", "L,{t},{e},Production"),
        ("Line,From,To,Lot", "L,{t},{e},A{i}"),
    ],
)
def test_a_list_of_stops_is_never_running_time(tmp_path, header, row):
    (source,), text = proposed(tmp_path, {"export.csv": export(header, row)})
    assert "running" not in source.get("states", {}).values()
    assert source.get("constants", DOWN)["state"] == "down"
    assert source.get("columns", {}).get("state") in (None, "", "Department")
    assert 'gaps = "running"' in text


def test_an_operators_sheet_explains_the_controllers_stops(tmp_path):
    files = {
        "plc.csv": export("machine,time,state", "M,{t},RUN\nM,{e},FAULT"),
        "sheet.csv": export("machine,start,end,reason,signed by", "M,{t},{e},{why},Ann"),
    }
    (plc, sheet), text = proposed(tmp_path, files)
    assert plc["states"] == {"RUN": "running", "FAULT": "down"}
    assert sheet["explains_stops"]
    assert "gaps" not in sheet
    assert "explains_stops = true # TODO" in text
    assert "Columns left out: 'signed by'" in text


def test_files_of_the_same_days_with_no_machine_column_are_each_a_machines(tmp_path):
    stops = export("start,end,reason", "{t},{e},{why}")
    sources, _ = proposed(tmp_path, {f"press{n}_2026-03.csv": stops for n in (1, 2)})
    assert [(each["path"], each["constants"]["machine"]) for each in sources] == [
        ("press1*.csv", "press1"),
        ("press2*.csv", "press2"),
    ]


def test_monthly_sheets_share_a_source_and_the_others_are_listed(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "Losses"
    for row in (["Date", "Breakdown", "Changeover"], ["2026-01-13", 20, 5], ["2026-01-14", 0, 9]):
        book.active.append(row)
    for month in (1, 2):
        sheet = book.create_sheet(f"Month {month}")
        sheet.append(["Start", "End", "Reason"])
        for day in (13, 14):
            sheet.append([datetime(2026, month, day, 8), datetime(2026, month, day, 9), "jam"])
    book.save(tmp_path / "book.xlsx")
    (source,), text = proposed(tmp_path, {})
    assert source["sheet"] == "*"
    assert "Left out book.xlsx, sheet 'Losses': it seems to have a column for each reason" in text
    assert "needs a query" in text


def test_times_under_an_empty_or_repeated_heading_get_a_name(tmp_path):
    stops = export(",Time,Machine,Time,Reason", "{t:%F},{t:%H:%M},M,{e:%H:%M},{why}")
    (source,), _ = proposed(tmp_path, {"stops.csv": stops})
    assert source["header"] == ["column 1", "Time 2", "Machine", "Time 4", "Reason"]
    assert source["columns"]["end"] == ["column 1", "Time 4"]


def test_a_grouped_report_gets_its_query(tmp_path):
    report = export("Machine,From,To,Reason", ",{t},{e},{why}").replace("\n,", "\nsaw,", 1)
    (source,), _ = proposed(tmp_path, {"report.csv": report})
    assert 'nullif("Machine"' in source["query"]


@pytest.mark.parametrize(
    ("kind", "header", "advice"),
    [
        ("states", "machine,start,end,reason", 'state = "down" in constants'),
        ("states", "start,end,state", 'machine = "its name" in constants'),
        ("inspections", "station,time,good", "good_only = true"),
        ("counts", "machine,time", "count = 1 in constants"),
    ],
)
def test_a_refusal_asks_for_no_column_where_none_is_left(kind, header, advice):
    with pytest.raises(RefusedFile) as refusal:
        find_layout(Source(kind=kind, path="*"), header.split(","))
    assert advice in str(refusal.value)
    assert "source's columns" not in str(refusal.value)


@pytest.mark.parametrize(("heading", "defect"), [("Scrap reason", "Scrap reason"), ("Lot", None)])
def test_a_stops_reason_is_not_proposed_as_the_defect(tmp_path, heading, defect):
    header = f"Date,Machine,Good,Scrap,{heading},Downtime (min),Reason"
    sheet = export(header, "{t:%F},M1,{n},{odd},x{odd}y,20,{why}")
    sources, _ = proposed(tmp_path, {"sheet.csv": sheet})
    reasons = {source["kind"]: source["columns"].get("reason") or None for source in sources}
    assert reasons == {"totals": "Reason", "inspections": defect}
