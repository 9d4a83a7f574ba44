"""A plant that the first release stored, whose log files are gone. See store_plant.py."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import closing

import duckdb
import openpyxl
import pytest
import zstandard

from plantkpi.flows.warehouse import store
from support import mishaps
from support.released_plant import assert_as_released

ERRORS = "select topic, subject, message from data_quality where severity = 'error'"
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals")


def test_the_stored_plant_has_something_of_everything(stored, released):
    assert not any(path.is_file() for path in (stored.root / "logs").rglob("*"))
    assert released["runs"]["status"].to_list() == ["done", "partial", "done", "done", "done"]
    assert released["history.line_reliability"]["as_of"].n_unique() == 4
    assert sorted(released["rejected_rows"]["kind"]) == ["inspections", "states", "states"]
    overwritten = released["files"].filter(file="logs/stops.csv").row(0, named=True)
    assert overwritten["rows_stored"] > overwritten["rows_loaded"]
    corrected = released["files"].filter(file="logs/states/2025-03-18.csv").row(0, named=True)
    assert (corrected["run_id"], corrected["rows_stored"]) == (3, corrected["rows_loaded"])


def test_the_stored_plant_holds_no_absolute_path(stored):
    texts = [(stored.root / "plant.toml").read_text("utf-8")]
    for copy in (stored.root / "out" / "warehouse.originals").iterdir():
        with zstandard.open(copy, "rt", encoding="utf-8") as log:
            texts.append(log.read())
    for file in (stored.root / "out").glob("*.duckdb"):
        with duckdb.connect(file, read_only=True) as database:
            names = database.execute("select schema_name, table_name from duckdb_tables()")
            for schema, table in names.fetchall():
                query = f"select to_json(stored_row) from {schema}.{table} stored_row"
                texts += [text for (text,) in database.execute(query).fetchall()]
    assert any("logs/stops.csv" in text for text in texts)
    assert [text for text in texts if re.search(r"(?<![\w.])/\w+/|\b[A-Z]:\\", text)] == []


def test_its_results_can_be_queried_before_any_refresh(stored, capsys):
    assert stored.command("sql", "select count(*) as n from runs", "--format", "csv") == 0
    assert capsys.readouterr().out.split() == ["n", "5"]


def test_its_results_can_be_exported_before_any_refresh(stored, released):
    assert stored.command("export") == 0
    with closing(openpyxl.load_workbook(stored.root / "out/results.xlsx", read_only=True)) as book:
        headings, *rows = book["machine_days"].values
    assert (list(headings), len(rows)) == (
        released["machine_days"].columns,
        len(released["machine_days"]),
    )


def test_it_opens_with_its_rows_history_rejects_runs_and_figures(upgraded, released):
    assert_as_released(upgraded, released)
    assert upgraded.rows("select run_id, status from runs where run_id > 5") == [(6, "done")]
    assert upgraded.rows(ERRORS) == []


def test_a_full_refresh_gives_the_same(stored, released):
    assert_as_released(stored.run("--full-refresh"), released)
    assert stored.rows(ERRORS) == []


@pytest.mark.parametrize("flags", [(), ("--full-refresh",)], ids=["nightly", "full"])
def test_a_backup_of_the_warehouse_alone_gives_the_same(stored, released, flags):
    shutil.rmtree(stored.root / "out" / "warehouse.originals")
    (stored.root / "out" / "results.duckdb").unlink()
    assert_as_released(stored.run(*flags), released)
    assert {topic for topic, _, _ in stored.rows(ERRORS)} == {"outdated_rows"}


def kill_in_migration(plant, before):
    command = [sys.executable, mishaps.__file__, "killed_in_migration", before, plant.root]
    ended = subprocess.run(command, capture_output=True, text=True, check=False)
    assert ended.returncode == -signal.SIGKILL, ended.stderr
    return store.stored_format(plant.root / "out" / "warehouse.duckdb")


@posix_only
def test_killed_in_the_middle_of_a_migration_it_keeps_the_released_format(stored, released):
    assert kill_in_migration(stored, before="insert into states_rows") == 1
    assert_as_released(stored.run(), released)


@posix_only
def test_killed_once_a_migration_is_committed_it_is_not_migrated_twice(
    stored, released, tmp_path, monkeypatch
):
    mishaps.add_format(tmp_path, monkeypatch.setattr)
    assert kill_in_migration(stored, before="checkpoint") == store.FORMAT
    assert_as_released(stored.run(), released)
