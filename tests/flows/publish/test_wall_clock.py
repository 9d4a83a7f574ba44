"""Zone rules that are newer than those of polars and DuckDB."""

import zoneinfo
from datetime import datetime
from importlib.resources import files

import openpyxl
import pytest

from plantkpi.transforms.zones import zone_named
from support.plants import PlantUnderTest


@pytest.fixture
def give_tokyos_rules(tmp_path):
    """To a zone, in a release of the system's rules that is newer than any other."""
    before = zoneinfo.TZPATH

    def give(name):
        (file := tmp_path / "rules" / name).parent.mkdir(parents=True)
        file.write_bytes((files("tzdata") / "zoneinfo/Asia/Tokyo").read_bytes())
        (tmp_path / "rules/tzdata.zi").write_text("# version 2999a\n")
        zoneinfo.reset_tzpath([tmp_path / "rules"])
        zone_named.cache_clear()

    yield give
    zoneinfo.reset_tzpath(before)
    zone_named.cache_clear()


@pytest.mark.parametrize(("zone", "is_new"), [("Europe/Berlin", False), ("Europe/Newtown", True)])
def test_every_output_follows_new_rules(tmp_path, capsys, give_tokyos_rules, zone, is_new):
    plant = PlantUnderTest(tmp_path / "plant", f'[plant]\ntimezone = "{zone}"\n')
    plant.states("M1,2026-03-02 13:00,2026-03-02 13:30,down")
    if not is_new:
        plant.run()
    give_tokyos_rules(zone)
    plant.run()
    capsys.readouterr()

    query = "select start_time, local_start from timeline where state = 'down'"
    assert plant.command("sql", query, "--format", "csv") == 0
    shown = capsys.readouterr()
    assert shown.out.splitlines()[1:] == ["2026-03-02 13:00:00+09:00,2026-03-02 13:00:00"]
    assert "wall_clock(start_time)" in shown.err

    assert plant.command("export", tmp_path / "all.xlsx") == 0
    header, *rows = openpyxl.load_workbook(tmp_path / "all.xlsx")["timeline"].values
    starts = [row[header.index("start_time")] for row in rows if "down" in row]
    assert starts == [datetime(2026, 3, 2, 13)]

    seconds = plant.value("select epoch(refreshed_at) from plant")
    refreshed = datetime.fromtimestamp(seconds, zoneinfo.ZoneInfo.no_cache("Asia/Tokyo"))
    assert f"{refreshed:%H:%M} ({zone})" in (plant.root / "out/report.html").read_text("utf-8")
