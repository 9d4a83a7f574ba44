"""Ids, names, aliases and changed files, over three nights of one plant."""

import pytest

from plantkpi.schemas.plant import Plant
from support.findings import warnings_of
from support.plants import PlantUnderTest

CONFIG = """
[plant]
stale_after_days = 0
{aliases}
[[shifts]]
name = "day"
start = "06:00"
end = "14:00"
[[sources]]
kind = "counts"
path = "logs/ids/*"
columns = {{ id = "no" }}
[[sources]]
kind = "counts"
path = "logs/numbered/*"
columns = {{ id = "no" }}
[[sources]]
kind = "counts"
path = "logs/delta.csv"
{delta}
[[sources]]
kind = "counts"
path = "logs/whole.csv"
changed_file = "replaces_all"
[[sources]]
kind = "counts"
path = "logs/dated/*"
newest_file_wins = true
[[sources]]
kind = "counts"
path = "logs/plc.csv"
cumulative = true
{plc}
[[sources]]
kind = "counts"
path = "logs/sheet.csv"
[[sources]]
kind = "states"
{states}
[[sources]]
kind = "totals"
path = "logs/totals/*"
gaps = "running"
newest_file_wins = true
"""
FIRST = dict.fromkeys(["aliases", "delta", "plc"], "") | {"states": 'path = "logs/states/*"'}
SECOND = FIRST | {"states": 'name = "mes"\npath = "logs/states/*"'}
THIRD = {
    "aliases": 'aliases = { p-07 = "P7", P7 = "Press", belt = "Conveyor" }',
    "delta": 'changed_file = "adds"',
    "plc": "priority = 1",
    "states": 'name = "mes"\npath = "logs/moved/*"\nmax_silence_minutes = 600',
}


def counts(plant, name, *rows):
    """Rows are `machine day hour count [id]`."""
    lines = [
        f"{machine},2024-03-{day:0>2} {hour if ':' in hour else hour + ':00'},{count},{''.join(no)}"
        for machine, day, hour, count, *no in map(str.split, rows)
    ]
    plant.write(name, "machine,time,count,no", *lines)


def seen(plant):
    made = plant.rows("select station, day(day), units_made from station_days where units_made > 0")
    days = {}
    for station, day, units in made:
        days.setdefault(station, {})[day] = units
    files = plant.rows("select file[6:], rows_replaced, rows_stored, source_id, source from files")
    return {"made": days, "warnings": warnings_of(plant), "files": {f: rest for f, *rest in files}}


@pytest.fixture(scope="module")
def nights(tmp_path_factory):
    plant = PlantUnderTest(tmp_path_factory.mktemp("ledger"), CONFIG.format(**FIRST))
    mended = ["a 4 07 1 x", "a 4 08 2 y", "a 4 09 4", "a 4 10 8 z", "a 4 10 16 z"]
    counts(plant, "ids/9.csv", *mended, *(f"k 4 07 1 k{number}" for number in range(9)))
    counts(plant, "ids/10.csv", "b 5 07 32 x", "a 4 08 64 y", "a 4 08 64 Y")
    counts(plant, "numbered/1.csv", "n 4 07 1 1", "n 4 08 1 2", "n 4 09 1 3")
    counts(plant, "numbered/2.csv", "n 5 07 1 1", "n 5 08 1 2", "n 5 09 1 3")
    counts(plant, "delta.csv", "d 4 07 1", "d 4 08 2", "d 4 09 4", "d 4 10 8")
    counts(plant, "whole.csv", "w 4 07 1", "w 5 07 2", "w 6 07 4")
    counts(plant, "dated/b.csv", "e 4 07 1", "e 5 07 2", "e 5 08 4", "f 5 08 9")
    counts(plant, "dated/a.csv", "e 5 07 8", "e 6 07 16")
    readings = ["4 06:00:01 5000", "4 08 5200", "4 09 99999", "4 10 5400", "4 14:00:01 5800"]
    counts(plant, "plc.csv", *(f"lathe {reading}" for reading in readings))
    counts(plant, "sheet.csv", "lathe 4 13 790", "lathe 5 13 700")
    plant.states(
        *(
            f"{name},2024-03-0{day} 06:00,2024-03-0{day} 14:00,starved,belt"
            for name, day in [("P-07", 4), ("P-07", 5), ("Press", 6), ("Press", 7)]
        ),
        header="machine,start,end,state,starved_by",
    )
    header = "machine,date,shift,state,minutes"
    plant.write("totals/a.csv", header, "t,2024-03-04,day,down,10", "t,2024-03-05,day,down,20")
    plant.write("totals/b.csv", header, "t,2024-03-05,day,down,40", "t,2024-03-06,day,down,80")
    found = [seen(plant.run())]

    counts(plant, "ids/8.csv", "a 4 07 128 x", "a 4 11 256 w")
    counts(plant, "ids/fix.csv", "a 6 07 512 z")
    counts(plant, "delta.csv", "d 4 07 1", "d 5 07 16")
    counts(plant, "whole.csv", "w 5 07 8")
    found.append(seen(plant.configure(CONFIG.format(**SECOND)).run()))

    for name in ("ids/10.csv", "dated/a.csv", "states/log.csv"):
        (plant.root / "logs" / name).unlink()
    plant.configure(CONFIG.format(**THIRD)).run()
    for name in ("ids/10.csv", "dated/a.csv"):
        assert plant.command("forget", f"logs/{name}") == 0
    return [*found, seen(plant)], plant


def made(nights, station):
    return [night["made"].get(station) for night in nights[0]]


def warned(nights, subject, topic):
    return [night["warnings"].get((subject, topic), "") for night in nights[0]]


def test_the_newest_row_of_an_id_stands_until_its_file_is_forgotten(nights):
    assert made(nights, "a") == [
        {4: 4 + 16 + 64 + 64},
        {4: 4 + 64 + 64 + 256, 6: 512},
        {4: 1 + 2 + 4 + 256, 6: 512},
    ]
    assert made(nights, "b") == [{5: 32}, {5: 32}, None]


def test_ids_that_start_again_in_each_file_are_reported(nights):
    assert "3 rows no longer count" in warned(nights, "logs/numbered/*", "reused_ids")[0]
    assert not any(warned(nights, "logs/ids/*", "reused_ids"))


def test_rows_lost_to_the_default_rule_are_reported_and_come_back(nights):
    assert made(nights, "d") == [{4: 15}, {4: 1, 5: 16}, {4: 15, 5: 16}]
    first, second, third = warned(nights, "logs/delta.csv", "lost_rows")
    assert 'changed_file = "adds"' in second and not first and not third
    assert [night["files"]["delta.csv"][0] for night in nights[0]] == [0, 4, 0]


def test_a_file_that_replaces_all(nights):
    assert made(nights, "w")[1:] == [{5: 8}, {5: 8}]
    assert nights[0][2]["files"]["whole.csv"][:2] == [3, 1]


def test_the_file_that_reaches_latest_stands_for_the_machines_that_it_names(nights):
    assert made(nights, "e") == [{4: 1, 5: 8, 6: 16}] * 2 + [{4: 1, 5: 6}]
    assert made(nights, "f") == [{5: 9}] * 3
    assert not any(warned(nights, "e", "differing_rows"))


def test_the_newer_file_stands_for_totals_too(nights):
    assert nights[1].value("select down_minutes from machine_summary where machine = 't'") == 130


def test_a_counter_read_a_second_late_outranks_a_sheet_in_its_own_shift(nights):
    assert made(nights, "lathe") == [{4: 1590, 5: 700}] * 2 + [{4: 800, 5: 700}]
    first, _, third = warned(nights, "lathe", "counted_twice")
    assert "priority = 1" in first and not third
    assert "99,999 on 2024-03-04 09:00" in warned(nights, "lathe", "false_readings")[0]
    assert not any(warned(nights, "lathe", "unscheduled_units"))


def test_an_alias_reaches_stored_rows(nights):
    first, _, third = warned(nights, "Press", "renamed_machine")
    assert 'aliases = { "P-07" = "Press" }' in first and not third
    plant = nights[1]
    starved = "select machine, starved_minutes from machine_summary where starved_minutes > 0"
    assert plant.rows(starved) == [("Press", 1920)]
    assert plant.rows("select distinct starved_by from timeline where state = 'starved'") == [
        ("conveyor",)
    ]


def test_a_named_source_stays_itself_whatever_else_changes(nights):
    ids = [night["files"]["states/log.csv"][2:] for night in nights[0]]
    assert ids == [[8, None], [8, "mes"], [8, "mes"]]


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"plant": {"aliases": {"a": "b", "B": "A"}}}, "lead back"),
        ({"plant": {"aliases": {"a": "b", "A": "c"}}}, "two aliases"),
        (
            {
                "plant": {"aliases": {"a": "b"}},
                "lines": [{"name": "L", "stations": [{"name": "a"}]}],
            },
            "Write 'b' there",
        ),
        (
            {"plant": {}, "sources": [{"kind": "states", "name": "x", "path": p} for p in "ab"]},
            "two sources are named 'x'",
        ),
    ],
)
def test_contradictory_names_are_refused(given, said):
    with pytest.raises(ValueError, match=said):
        Plant.model_validate(given)
