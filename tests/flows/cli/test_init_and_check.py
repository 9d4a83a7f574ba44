import re
import shutil
from pathlib import Path

import pytest

from plantkpi.flows.cli.commands.check import check
from plantkpi.flows.cli.commands.init import init
from plantkpi.flows.folder import PlantFolder
from plantkpi.schemas.plant_file import ConfigError

REAL = Path(__file__).parents[4] / "shared" / "real"


def plant(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text, encoding="utf-8")
    return PlantFolder(root)


@pytest.mark.skipif(not REAL.is_dir(), reason="the public plant logs are not here")
@pytest.mark.parametrize("name", ["job-shop", "polled-machines", "biscuit-line"])
def test_init_against_the_configuration_of_a_real_plant(tmp_path, name):
    shutil.copytree(REAL / name / "logs", tmp_path / "logs")
    assert init(PlantFolder(tmp_path)) == 0
    proposed, known = (PlantFolder(root).read_plant().sources for root in (tmp_path, REAL / name))
    extras = {"name": True, "states": True, "columns": {"product"}}
    assert [each.model_dump(exclude=extras) for each in proposed] == [
        each.model_dump(exclude=extras) for each in known
    ]
    assert proposed[0].states.items() <= known[0].states.items()


def test_filling_in_the_listed_states_is_all_that_init_leaves(tmp_path, capsys):
    stops = "Linia;Od;Do;Typ Mode\nA;13.03.2026 06:00;13.03.2026 07:00;{}\n".replace(
        "Linia", "Unit"
    )
    counter = "".join(f"A,2026-03-13 06:{minute:02},{900 + minute}\n" for minute in range(30))
    files = {
        "exports/stops 1.csv": stops.format('Zły "x"'),
        "exports/stops 2.csv": stops.format("Breakdown"),
        "exports/meter 1.csv": "machine,time,count\n" + counter,
        "exports/prices.csv": "part,price\nbolt,3\n",
        "wide/poll.txt": "time\tSaw\tPress\n2026-03-13 06:00\trunning\tfault\n",
    }
    folder = plant(tmp_path, files)
    init(folder)
    assert "Left out exports/prices.csv" in capsys.readouterr().out
    assert check(folder) == 1
    text = folder.config.read_text(encoding="utf-8")
    folder.config.write_text(re.sub(r'(?m)^# (".*") = ""', r'\1 = "idle"', text), encoding="utf-8")
    meter, stops, wide = folder.read_plant().sources
    assert (meter.path, meter.cumulative) == ("exports/meter*.csv", True)
    assert stops.columns == {"machine": "Unit", "start": "Od", "end": "Do", "state": "Typ Mode"}
    assert stops.states == {"Breakdown": "down", 'Zły "x"': "idle"}
    assert wide.machine_columns == ("Saw", "Press")
    assert check(folder) == 0
    assert "load 34 rows, reject 0 rows" in capsys.readouterr().out


def test_init_starts_an_empty_plant_and_never_overwrites(tmp_path):
    folder = PlantFolder(tmp_path / "new")
    init(folder)
    assert folder.read_plant().plant.name == "new"
    assert (folder.root / "logs" / "states").is_dir()
    folder.config.write_text("mine")
    with pytest.raises(ConfigError, match="exists already"):
        init(folder)
    assert folder.config.read_text() == "mine"


def test_check_takes_the_order_of_dates_from_the_whole_source_and_writes_nothing(tmp_path, capsys):
    header = "machine,time,count\n"
    files = {
        "plant.toml": "\ufeff[plant]\n",
        "logs/counts/a.csv": header + "M1,03/04/2026 06:00,5\nM1,03/04/2026 07:00,-5\n",
    }
    assert check(plant(tmp_path, files)) == 1
    assert "date_order" in capsys.readouterr().out
    folder = plant(tmp_path, {"logs/counts/b.csv": header + "M1,03/14/2026 06:00,5\n"})
    before = set(tmp_path.rglob("*"))
    assert check(folder) == 0
    shown = capsys.readouterr().out
    assert "04 Mar 2026 06:00" in shown
    assert "line 3: count is negative" in shown
    assert set(tmp_path.rglob("*")) == before
