"""`plantkpi whatif`, and the papers' examples, through the command line."""

import csv
import re
from pathlib import Path

import pytest

from support.plants import PlantUnderTest

PAPERS = Path(__file__).parents[2] / "transforms" / "studies" / "papers.toml"
CONFIG = """
[plant]
timezone = "UTC"
[[lines]]
name = "saw"
demand_per_hour = 5
[[lines.stations]]
name = "[b]cut"
rate_per_hour = 10
[[lines.stations]]
name = "pack"
capacity = [[10, 1.0]]
"""


@pytest.fixture
def plant(tmp_path):
    return PlantUnderTest(tmp_path, CONFIG).states(
        "[b]cut,2025-03-03 00:00,2025-03-03 06:00,running",
        "[b]cut,2025-03-03 06:00,2025-03-03 08:00,down",
    )


def stored(plant):
    return {path: path.read_bytes() for path in plant.root.rglob("*") if path.is_file()}


def test_a_change_beats_the_log_and_nothing_stored_changes(plant, capsys):
    before = stored(plant.run())
    capsys.readouterr()
    assert plant.command("whatif", "--line", "SAW", "--set", "[b]cut.mttr_minutes=40") == 0
    printed = capsys.readouterr().out
    assert "[b]cut.mttr_minutes: 120 -> 40" in printed
    assert re.search(r"flow.* 75\.00 % +90\.00 % +\+15\.00 points", printed)
    assert stored(plant) == before


def test_a_line_can_be_studied_before_any_refresh(plant, capsys):
    before = stored(plant)
    settings = ["--set", "[b]cut.mtbf_minutes=80", "--set", "[b]cut.mttr_minutes=20"]
    assert plant.command("whatif", "--line", "saw", *settings) == 0
    printed = capsys.readouterr().out
    assert "from declared values" in printed
    assert "80.00 %" in printed
    assert stored(plant) == before


@pytest.mark.parametrize(
    ("line", "setting", "message"),
    [
        ("sawn", "pack.machines=2", "Did you mean 'saw'?"),
        ("saw", "pak.machines=2", "Did you mean 'pack'?"),
        ("saw", "pack.mttr_minutes=2", "set both pack.mtbf_minutes and pack.mttr_minutes"),
    ],
)
def test_a_wrong_call_exits_2(plant, capsys, line, setting, message):
    assert plant.command("whatif", "--line", line, "--set", setting) == 2
    assert message in capsys.readouterr().err


def test_a_gain_that_takes_too_much_work_is_a_note(tmp_path, monkeypatch, capsys):
    from plantkpi.reliability import simulation

    compare = simulation.compare
    little = simulation.Effort(operations=1)
    monkeypatch.setattr(simulation, "compare", lambda line, rest, *_: compare(line, rest, little))
    config = CONFIG.partition('[[lines.stations]]\nname = "pack"')[0]
    plant = PlantUnderTest(tmp_path, config + "mtbf_minutes = 90\nmttr_minutes = 10\n")
    assert plant.command("whatif", "--line", "saw", "--set", "[b]cut.mttr_minutes=5") == 0
    printed = capsys.readouterr().out
    assert "The gain and its interval could not be computed" in printed
    assert re.search(r"good units an hour +\d", printed)


def test_the_refresh_publishes_the_papers_worked_examples(tmp_path):
    plant = PlantUnderTest(tmp_path, PAPERS.read_text("utf-8")).run()
    figures = plant.frame("from line_reliability")
    with PAPERS.with_name("papers_expected.csv").open(encoding="utf-8") as file:
        for case in csv.DictReader(file):
            found = figures.filter(line=case["line"], engine=case["engine"])
            for column in ("required_input", "reliability"):
                assert found[column].item() == pytest.approx(float(case[column]), rel=1e-8)
    assert plant.value("select count(distinct vector) from maintenance_vectors") == 3
