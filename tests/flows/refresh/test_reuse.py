"""What a refresh takes over from the last one: the lines' studies, and the published tables."""

import shutil
from dataclasses import replace
from datetime import UTC, date, datetime
from types import SimpleNamespace

import polars as pl
import pytest

from plantkpi.flows.folder import PlantFolder
from plantkpi.flows.job import Refresh
from plantkpi.flows.publish import staging
from plantkpi.flows.refresh import pipeline, steps
from plantkpi.schemas.findings import Finding
from plantkpi.transforms.studies.tables import LineStudy
from support.plants import PlantUnderTest, assert_same_tables

CONFIG = """
plant = { timezone = "UTC", holidays = [2024-12-25] }
shifts = [{ name = "day", start = "06:00", end = "14:00" }]
sources = [{ kind = "states", path = "logs/states/*" }, { kind = "plans", path = "logs/plans.csv" }]

[[lines]]
name = "axle"
demand_per_hour = 40
stations = [{ name = "weld", rate_per_hour = 60 }, { name = "press", rate_per_hour = 60 }]

[[lines]]
name = "gear"
stations = [{ name = "hob", rate_per_hour = 20 }, { name = "grind", rate_per_hour = 20 }]
"""
NOW = datetime(2024, 4, 1, 12, tzinfo=UTC)
PLANS = "line,quantity,due"
OF_THE_RUN = ("runs", "plant")


def shifts(machine, failure="09:00"):
    for day in ("2024-03-04", "2024-03-05"):
        yield f"{machine},{day} 06:00,{day} {failure},running"
        yield f"{machine},{day} {failure},{day} 10:00,down"
        yield f"{machine},{day} 10:00,{day} 14:00,running"


def written(root):
    plant = PlantUnderTest(root, CONFIG).write("plans.csv", PLANS, "axle,500,2024-03-08")
    return plant.states(*shifts("weld"), *shifts("press")).states(*shifts("hob"), name="gear.csv")


def job(plant, **changes):
    folder = PlantFolder(plant.root)
    folder.scratch.mkdir(exist_ok=True)
    refresh = Refresh(folder, folder.read_plant(), 9, NOW, None, False, map, id)
    return replace(refresh, **changes)


@pytest.fixture(scope="module")
def refreshed(tmp_path_factory):
    """The clock stands still, or midnight would make the logs a day older."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pipeline, "datetime", SimpleNamespace(now=lambda zone: NOW))
        yield written(tmp_path_factory.mktemp("reuse")).run()


@pytest.fixture
def plant(refreshed, tmp_path):
    return PlantUnderTest(shutil.copytree(refreshed.root, tmp_path / "plant"), None)


def test_with_nothing_new_nothing_is_derived_and_the_tables_are_the_same(refreshed, monkeypatch):
    fresh = refreshed.tables(but=OF_THE_RUN)
    monkeypatch.setattr(steps, "study", None)
    monkeypatch.setattr(staging, "_derive", None)
    assert_same_tables(refreshed.run().tables(but=OF_THE_RUN), fresh)
    assert refreshed.value("select run_id from plant") == 2
    assert refreshed.value("select simulation_seconds from runs where run_id = 2") == 0


def test_tables_from_reused_studies_equal_fresh_ones_and_a_harmed_file_is_mended(
    plant, monkeypatch
):
    fresh = plant.tables(but=OF_THE_RUN)
    assert fresh["plan_forecasts"].height == 1
    (plant.root / "out/parquet/machine_weeks.parquet").write_text("harmed")
    monkeypatch.setattr(steps, "study", None)
    assert_same_tables(plant.run().tables(but=OF_THE_RUN), fresh)


def staged(refresh, table):
    steps.write_tables(refresh, steps.study_lines(refresh))
    return pl.read_parquet(refresh.staging / f"parquet/{table}.parquet")


def test_the_age_of_unchanged_logs_is_published_anew(plant):
    found = staged(job(plant, now=datetime(2024, 4, 5, 12, tzinfo=UTC)), "data_quality")
    assert found.filter(topic="stale_logs", subject="logs/states/*")["value"].item() == 31


def test_a_change_to_the_ledger_alone_is_published(plant):
    refresh = job(plant)
    steps.load_logs(refresh, steps.Files([(1, "logs/states/log.csv")], []))
    gone = staged(refresh, "files").filter(is_present=False)["file"]
    assert "logs/states/gear.csv" in gone


def test_each_kind_of_change_has_the_lines_that_it_bears_on_studied_again(plant, monkeypatch):
    def study(line_and_window):
        studied.append(line_and_window[0].name)
        return LineStudy({}, (Finding("topic", "info", "line", "message", 0.1),), 1)

    def again(*, loads=False, **changes):
        studied.clear()
        refresh = job(plant, **changes)
        if loads:
            steps.load_logs(refresh, steps.read_logs(refresh))
            steps.sum_timeline(refresh)
        found = steps.study_lines(refresh)
        assert all(len(each) == 2 for each in found.values())
        return " ".join(studied)

    studied = []
    monkeypatch.setattr(steps, "study", study)
    plant.states(*shifts("hob", failure="09:01"), name="gear.csv")
    assert again(loads=True) == "gear"
    plant.write("plans.csv", PLANS, "axle,501,2024-03-08")
    assert again(loads=True) == "axle"
    plant.configure(config := CONFIG.replace("= 40", "= 41"))
    assert again() == "axle"
    plant.configure(config.replace("2024-12-25", "2024-03-07"))
    assert again() == "axle gear"
    assert again(full_refresh=True) == "axle gear"
    monkeypatch.setattr(steps, "code_digest", lambda: "another rule")
    assert again() == "axle gear"
    assert again(as_of=date(2024, 3, 4)) == "axle gear"
