"""`check` on rates, rosters and the fields of products, and what it and `run` refuse."""

import shutil

import pytest

from support.plants import PlantUnderTest, assert_same_tables

CONFIG = """
[plant]
stale_after_days = 0
[[shifts]]
name = "day"
start = "06:00"
end = "14:00"
[[rates]]
station = "press"
product = "clip"
cycle_seconds = 12
[[sources]]
kind = "states"
path = "logs/states/*"
[[sources]]
kind = "rates"
path = "logs/rates/*"
[[sources]]
kind = "shifts"
path = "logs/shifts/*"
[[sources]]
kind = "counts"
path = "logs/counts.csv"
columns = { multiplier = "cavities", start = "began", cycle_seconds = "ideal" }
[[sources]]
kind = "inspections"
path = "logs/rejects.csv"
cumulative = true
[[sources]]
kind = "inspections"
path = "logs/tests.csv"
columns = { serial = "code" }
"""
RATES, ROSTER = "station,product,cycle_seconds,from", "start,end,shift,crew"


@pytest.fixture(scope="module")
def refreshed(tmp_path_factory):
    plant = PlantUnderTest(tmp_path_factory.mktemp("press"), CONFIG)
    plant.states("press,2026-03-02 06:00,2026-03-02 14:00,running")
    plant.write("rates/a.csv", RATES, "press,housing,36,", "press,housing,30,2026-03-04")
    plant.write("shifts/a.csv", ROSTER, "2026-03-02 06:00,2026-03-02 14:00,day,red")
    plant.write(
        "counts.csv",
        "machine,began,time,count,cavities,ideal,product",
        "press,2026-03-02 06:00,2026-03-02 08:30,100,4,12,clip",
    )
    plant.write(
        "rejects.csv",
        "station,time,failed",
        "press,2026-03-02 06:00,900",
        "press,2026-03-02 09:00,904",
    )
    plant.write(
        "tests.csv",
        "station,time,result,code",
        "rig,2026-03-02 07:00,fail,A",
        "rig,2026-03-02 08:00,pass,A",
    )
    return plant.run()


def said(capsys):
    return " ".join("".join(capsys.readouterr()).split())


def test_check_shows_rates_rosters_and_mapped_fields(refreshed, capsys):
    assert refreshed.command("check") == 0
    shown = said(capsys)
    for part in (
        "in force always to 04 Mar 2026; cycle_seconds 30 to 36",
        "1 product: housing",
        "1 crew: red",
        "count 100, multiplier 4, cycle_seconds 12, made over up to 2.5 hours",
        "failed readings from 900.0 to 904.0",
        "1 serial number",
    ):
        assert part in shown


@pytest.mark.parametrize(
    ("keys", "file", "entries"),
    [
        (
            '[[rates]]\nstation = "press"\nproduct = "Clip"\nrate_per_hour = 100',
            None,
            ("[[rates]] 1", "[[rates]] 2"),
        ),
        ("", ("rates/b.csv", RATES, "press,clip,13,"), ("[[rates]] 1", "logs/rates/b.csv, line 2")),
        (
            "",
            ("rates/b.csv", RATES, "press,housing,31,2026-03-04"),
            ("logs/rates/a.csv, line 3", "logs/rates/b.csv, line 2"),
        ),
        (
            '[[shifts]]\nname = "late"\nstart = "13:00"\nend = "21:00"',
            None,
            ("'day'", "'late'", "[[shifts]] 1 and 2"),
        ),
        (
            "",
            ("shifts/b.csv", ROSTER, "2026-03-02 12:00,2026-03-02 20:00,late,blue"),
            ("logs/shifts/a.csv, line 2", "logs/shifts/b.csv, line 2"),
        ),
    ],
)
def test_a_contradiction_names_both_entries_and_loses_nothing(
    refreshed, tmp_path, capsys, keys, file, entries
):
    shutil.copytree(refreshed.root, tmp_path / "copy", symlinks=True)
    plant = PlantUnderTest(tmp_path / "copy", CONFIG + keys)
    if file:
        plant.write(*file)
    for command in (["check"], ["run", "--no-prefect"]):
        assert plant.command(*command) == 2
        shown = said(capsys)
        assert all(entry in shown for entry in entries), shown
    assert_same_tables(plant.tables(), refreshed.tables())
    if file:
        # With no log left to read again, the figures can only come from what was stored.
        plant.archive_logs()
        assert_same_tables(plant.run().tables(), refreshed.tables())
