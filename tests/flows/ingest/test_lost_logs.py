"""A night without logs is no success."""

import os
import shutil
from pathlib import Path

import pytest

from plantkpi.flows.ingest.log_files import find_logs
from plantkpi.flows.ingest.lost_folders import note_lost_folders
from plantkpi.flows.warehouse.store import open_warehouse, prepare_warehouse
from plantkpi.schemas.sources import Source
from support.plants import STATES_HEADER, PlantUnderTest

STOP = "{},2026-03-02 08:00,2026-03-02 09:00,down"


@pytest.fixture
def night(tmp_path):
    """Scans a path as a refresh would, and enters what it finds in the ledger."""
    root = tmp_path / "plant"
    (root / "new").mkdir(parents=True)
    prepare_warehouse(root / "w.duckdb", root / "new")
    with open_warehouse(root / "w.duckdb") as warehouse:

        def scan(path, *written):
            for name in written:
                (root / name).parent.mkdir(parents=True, exist_ok=True)
                (root / name).touch()
            source = Source(kind="states", name="mes", path=path)
            files = find_logs(root, source)
            lost = note_lost_folders(warehouse, root, {1: source}, {1: files})
            for file in files:
                warehouse.run(
                    "insert into loads (load_id, source_id, kind, file, sha256, stamp, run_id, "
                    "loaded_at, reading_key) values (1, 1, 'states', $file, '', '', 1, 0, '')",
                    file=file,
                )
            return " ".join(lost)

        scan.root = root
        yield scan


@pytest.mark.parametrize(
    ("path", "file", "may_go", "must_stay"),
    [
        ("logs/*", "logs/a.csv", "logs/a.csv", "logs"),
        ("logs/a.csv", "logs/a.csv", "logs/a.csv", "logs"),
        ("logs/mes", "logs/mes/a.csv", "logs/mes/a.csv", "logs/mes"),
        ("logs/2026-*/*.csv", "logs/2026-03/a.csv", "logs/2026-03", "logs"),
        ("logs/**/*.csv", "logs/2026/03/a.csv", "logs/2026", "logs"),
        ("line [1]/*.csv", "line [1]/a.csv", "line [1]/a.csv", "line [1]"),
        ("../share/mes", "../share/mes/a.csv", "../share/mes/a.csv", "../share/mes"),
    ],
)
def test_files_and_dated_folders_may_go_but_not_the_sources_folder(
    night, path, file, may_go, must_stay
):
    assert not night(path, file)
    (night.root / may_go).rename(night.root / "archived")
    assert not night(path)
    shutil.rmtree(night.root / must_stay)
    assert all("'mes'" in said and "is gone" in said for said in (night(path), night(path)))
    (night.root / must_stay).mkdir()
    assert not night(path)


def test_only_a_folder_within_the_plant_may_be_yet_to_come(night):
    assert not night("logs/states/*")
    assert "is gone" in night("../share/*.csv")


@pytest.mark.parametrize("path", ["logs/*/*.csv", "logs/**/*.csv", "logs/b", "logs/b/*"])
def test_a_folder_that_cannot_be_listed_is_named(night, monkeypatch, path):
    assert not night(path, "logs/a/1.csv", "logs/b/1.csv")
    scandir = os.scandir

    def refusing(folder):
        if Path(folder).name == "b":
            raise PermissionError(13, "Permission denied", str(folder))
        return scandir(folder)

    with monkeypatch.context() as patch:
        patch.setattr(os, "scandir", refusing)
        assert f"{night.root / 'logs/b'} cannot be listed" in night(path)


@pytest.mark.skipif(os.name == "nt", reason="links need special rights")
def test_a_link_to_a_share_that_is_gone_is_named(night):
    night("logs/*/*.csv", "../share/a.csv", "logs/own/b.csv")
    (night.root / "logs/far").symlink_to(night.root.parent / "share")
    assert not night("logs/*/*.csv")
    shutil.rmtree(night.root.parent / "share")
    assert "the link" in night("logs/*/*.csv")


@pytest.mark.parametrize("path", ["mnt/a/*.csv", "mnt/*/*.csv", "mnt/a/1.csv"])
def test_an_empty_mount_point_is_told_from_an_archived_folder(night, monkeypatch, path):
    mounts, ismount = {(night.root / "mnt/a").resolve()}, os.path.ismount
    monkeypatch.setattr(os.path, "ismount", lambda folder: folder in mounts or ismount(folder))
    assert not night(path, "mnt/a/1.csv")
    (night.root / "mnt/a/1.csv").unlink()
    assert not night(path)
    mounts.clear()
    assert all("Mount it again" in said for said in (night(path), night(path)))
    assert not night(path, "mnt/a/1.csv")


def test_lost_and_emptied_logs_fail_each_night_and_keep_their_rows(tmp_path, capsys):
    def config(more=""):
        keys = {"gone": "", "bare": "", "headed": 'changed_file = "replaces_all"', "sound": ""}
        keys["shaped"] = "query = \"from rows where machine = 'shaped'\""
        return '[plant]\ntimezone = "UTC"\n' + "".join(
            f'[[sources]]\nkind = "states"\nname = "{n}"\npath = "logs/{n}/*"\n{own}\n{more}\n'
            for n, own in keys.items()
        )

    plant = PlantUnderTest(tmp_path, config())
    for name in ("gone", "bare", "headed", "shaped"):
        plant.write(f"{name}/a.csv", STATES_HEADER, STOP.format(name))
    plant.run()
    shutil.rmtree(tmp_path / "logs/gone")
    plant.write("bare/a.csv").write("headed/a.csv", STATES_HEADER)
    plant.write("shaped/a.csv", STATES_HEADER, STOP.format("other"))
    plant.write("sound/a.csv", STATES_HEADER, STOP.format("sound"))
    plant.write("sound/sunday.csv", STATES_HEADER)
    for _ in range(2):
        plant.run(status=1)
        errors = capsys.readouterr().err
        assert errors.count("Error:") == 3
        assert all(f"'{name}'" in errors for name in ("gone", "bare", "headed"))
        assert plant.value("select sum(down_minutes) from machine_days") == 5 * 60
    assert (
        plant.value("select subject from data_quality where topic = 'lost_folder'") == "logs/gone/*"
    )

    (tmp_path / "logs/gone").mkdir()
    plant.configure(config("may_be_empty = true")).run()
    assert plant.value("select sum(down_minutes) from machine_days") == 4 * 60
