"""A plant's folder is a name, and never a pattern or an address."""

import os
from pathlib import Path

import pytest

from support.plants import PlantUnderTest

NAMES = ["plant [1]"]
NAMES += ["~md:line=2 *{a,b} 50%20 #it's"] if os.name == "posix" else []


@pytest.mark.parametrize("name", NAMES)
def test_every_command_works_in_a_folder_of_any_name(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    plant = PlantUnderTest(Path(name))
    plant.states("m,2024-03-04 10:00,2024-03-04 11:00,down", "m,never,,down", name="a [1].csv")
    plant.states("m,2024-03-05 10:00,2024-03-05 10:30,down", name="a 1.csv")
    assert plant.command("check") == 0
    plant.run()
    (plant.root / "logs/states/a [1].csv").unlink()
    plant.run("--full-refresh")
    assert plant.value("select down_minutes from machine_weeks") == 90
    assert plant.value("select file from rejected_rows") == "logs/states/a [1].csv"
    assert plant.command("export") == 0
    assert plant.command("forget", "logs/states/a [1].csv") == 0
    capsys.readouterr()
    assert plant.command("sql", "select down_minutes * 1111 from machine_weeks") == 0
    assert "33330" in capsys.readouterr().out.replace(",", "")
    assert [path.name for path in tmp_path.iterdir()] == [name]
