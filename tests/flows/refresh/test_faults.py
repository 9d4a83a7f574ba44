"""Kills, full disks and other programs, with real processes."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import duckdb
import pytest

from plantkpi.flows.errors import PassingFault
from plantkpi.flows.publish import swap
from plantkpi.flows.refresh import pipeline
from support import mishaps
from support.mishaps import NAMES, write_set
from support.plants import PlantUnderTest, assert_same_tables

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")
FAILURES = "select failures from machine_summary"


def mishap(*arguments):
    command = [sys.executable, mishaps.__file__, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@contextmanager
def another_process(setup, *arguments):
    """Runs `setup`, waits until the block ends, and prints `answer()`."""
    script = f"import sys\n{setup}\nprint(flush=True); sys.stdin.read(); print(answer())"
    command = [sys.executable, "-c", script, *map(str, arguments)]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as held:
        held.stdout.readline()
        yield held
        held.answer = held.communicate()[0].strip()


def contents(out):
    files = [out / "results.duckdb", out / "report.html", *(out / "parquet").rglob("*")]
    return {file.relative_to(out): file.read_bytes() for file in files if file.is_file()}


@pytest.fixture(scope="module")
def nights(tmp_path_factory):
    """A plant with one night published and the next one waiting, and the tables to come."""
    plant = PlantUnderTest(tmp_path_factory.mktemp("nights") / "first")
    plant.states("m,2024-03-04 10:00,2024-03-04 11:00,down").run()
    plant.states("m,2024-03-05 10:00,2024-03-05 11:00,down", name="next.csv")
    second = PlantUnderTest(shutil.copytree(plant.root, plant.root.with_name("second")), None)
    return plant.root, second.run().tables()


@pytest.fixture
def plant(nights, tmp_path):
    return PlantUnderTest(shutil.copytree(nights[0], tmp_path / "plant"), None)


@posix_only
@pytest.mark.parametrize(
    "step", ["load_logs", "sum_timeline", "note_staging", "_replace", "publish"]
)
def test_killed_in_a_step_the_old_results_stand_and_the_next_run_finishes(plant, nights, step):
    before = contents(plant.root / "out")
    assert mishap("killed_in_step", step, plant.root).returncode == -9
    assert contents(plant.root / "out") == before
    assert_same_tables(plant.run().tables(), nights[1])
    assert plant.rows("select status from runs") == [("done",), ("interrupted",), ("done",)]


@posix_only
def test_killed_while_creating_the_warehouse_the_next_run_starts_afresh(plant, nights):
    shutil.rmtree(plant.root / "out")
    assert mishap("killed_in_step", "prepare_warehouse", plant.root).returncode == -9
    assert_same_tables(plant.run().tables(), nights[1])


@posix_only
@pytest.mark.parametrize("way", ["switch", "in_turn"])
def test_killed_at_any_line_of_the_swap_two_runs_are_never_mixed(way, tmp_path):
    assert mishap("killed_in_swap", way, tmp_path).returncode == 0
    seen = set()
    for out in tmp_path.iterdir():
        found = contents(out)
        assert len(set(found.values())) <= 1
        assert len(found) == 4 or way == "in_turn"
        swap.settle(out, NAMES)
        found = contents(out)
        assert (len(found), len(set(found.values()))) == (4, 1)
        assert not any(path.is_symlink() for path in out.rglob("*"))
        seen |= set(found.values())
    assert seen == {b"old", b"new"}


@posix_only
@pytest.mark.parametrize("most_bytes", [200, 30_000, 2_000_000])
def test_out_of_disk_the_old_results_stand_and_the_next_run_finishes(plant, nights, most_bytes):
    before = contents(plant.root / "out")
    failed = mishap("out_of_disk", most_bytes, plant.root)
    assert (failed.returncode, "disk is full" in failed.stderr) == (3, True), failed.stderr
    assert "Traceback" not in failed.stderr
    assert contents(plant.root / "out") == before
    assert_same_tables(plant.run().tables(), nights[1])


def test_a_second_refresh_is_told_who_holds_the_plant(plant, capsys):
    setup = (
        "from pathlib import Path\n"
        "from plantkpi.flows.folder import PlantFolder\n"
        "from plantkpi.flows.refresh.lock import holding\n"
        "lock = holding(PlantFolder(Path(sys.argv[1])), 'a refresh'); answer = lambda: 0\n"
        "lock.__enter__()"
    )
    with another_process(setup, plant.root) as holder:
        plant.run(status=3)
    assert f"held by a refresh (process {holder.pid} on " in capsys.readouterr().err
    assert plant.run().value(FAILURES) == 2


READER = (
    "import duckdb; held = duckdb.connect(sys.argv[1], read_only=True)\n"
    "answer = lambda: held.sql(sys.argv[2]).fetchall()"
)


def test_a_dashboard_holding_the_results_blocks_no_refresh(plant):
    with another_process(READER, plant.root / "out/results.duckdb", FAILURES) as dashboard:
        assert plant.run().run().value(FAILURES) == 2
    assert dashboard.answer == "[(1,)]"


def test_old_results_that_cannot_be_deleted_yet_are_in_no_later_swaps_way(tmp_path, monkeypatch):
    out, replace = tmp_path / "out", Path.replace

    def refusing(source, target):
        if target.exists():
            raise PermissionError(13, "Access is denied", str(source), None, str(target))
        return replace(source, target)

    write_set(out, "first")
    monkeypatch.setattr(swap, "_can_switch", lambda _: False)
    monkeypatch.setattr(Path, "replace", refusing)
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "rmtree", lambda *_, **__: None)
        for night in ("second", "third"):
            write_set(out / night, night)
            swap.swap_in(out / night, out, NAMES)
    (out / "report.html").unlink()
    swap.settle(out, NAMES)
    assert list(contents(out).values()) == [b"third"] * 3
    assert not (out / ".swap").exists()


def test_a_program_holding_the_warehouse_is_named_as_the_cause(plant, monkeypatch, capsys):
    monkeypatch.setattr("plantkpi.flows.refresh.runner.RETRY_DELAYS_SECONDS", (0.01,))
    with another_process(READER, plant.root / "out/warehouse.duckdb", "select 1"):
        plant.run(status=3)
    assert "warehouse.duckdb is open in another program" in capsys.readouterr().err


def refuse_to_move(monkeypatch, name, times):
    """As Windows does while a file is open."""
    replace, refusals = Path.replace, iter(range(times))

    def refusing(source, target):
        if source.name == name and source.parent.name == "out" and next(refusals, None) is not None:
            raise PermissionError(13, "Access is denied", str(source), None, str(target))
        return replace(source, target)

    monkeypatch.setattr(swap, "_can_switch", lambda _: False)
    monkeypatch.setattr(Path, "replace", refusing)


@pytest.mark.parametrize("name", NAMES)
def test_a_refused_swap_leaves_the_old_set_and_says_what_to_close(name, tmp_path, monkeypatch):
    out = tmp_path / "out"
    write_set(out, "old")
    write_set(out / ".work", "new")
    refuse_to_move(monkeypatch, name, times=1)
    with pytest.raises(PassingFault, match=f"{name} cannot be replaced.*Close the dashboard"):
        swap.swap_in(out / ".work", out, NAMES)
    assert list(contents(out).values()) == [b"old"] * 4


def test_a_refused_swap_is_tried_again(plant, monkeypatch):
    monkeypatch.setattr("plantkpi.flows.refresh.runner.RETRY_DELAYS_SECONDS", (0.01, 0.01))
    refuse_to_move(monkeypatch, "results.duckdb", times=2)
    assert plant.run().value(FAILURES) == 2


def test_a_warehouse_of_a_newer_format_is_refused_untouched(plant, capsys):
    warehouse = plant.root / "out/warehouse.duckdb"
    with duckdb.connect(warehouse) as newer:
        newer.execute("update facts set value = '99' where name = 'format'")
    before = warehouse.read_bytes(), contents(plant.root / "out")
    plant.run(status=2)
    assert "format 99" in capsys.readouterr().err
    assert (warehouse.read_bytes(), contents(plant.root / "out")) == before


def test_a_damaged_warehouse_is_left_as_it_is(plant, capsys):
    warehouse = plant.root / "out/warehouse.duckdb"
    warehouse.write_bytes(b"not a database" * 1000)
    plant.run(status=3)
    assert "restore it from a backup" in capsys.readouterr().err
    assert warehouse.read_bytes() == b"not a database" * 1000


@pytest.mark.parametrize("harm", ["cut off", "overwritten", "overwritten rows"])
def test_a_damaged_block_is_not_taken_for_a_lock(plant, harm, capsys):
    warehouse = plant.root.rename(plant.root.with_name("lock shop")) / "out/warehouse.duckdb"
    headers, block = 3 * 4096, 256 * 1024
    with duckdb.connect(warehouse) as sound:
        sound.execute("checkpoint")
        (rows,) = sound.execute("select max(block_id) from pragma_storage_info('loads')").fetchone()
    with warehouse.open("r+b") as file:
        if harm == "cut off":
            file.truncate(headers + 100)
        elif harm == "overwritten":
            file.seek(headers)
            file.write(b"x" * (warehouse.stat().st_size - headers))
        else:
            file.seek(headers + rows * block + 100)
            file.write(b"x" * 100)
    PlantUnderTest(warehouse.parents[1], None).run(status=3)
    said = capsys.readouterr().err.rpartition("\nError: ")[2]
    assert "restore it from a backup" in said
    assert "another program" not in said


def test_the_results_stay_in_the_storage_format_that_bi_drivers_read(plant):
    header = (plant.run().root / "out" / "results.duckdb").read_bytes()[:20]
    assert (header[8:12], int.from_bytes(header[12:], "little")) == (b"DUCK", 64)


@pytest.mark.parametrize(
    ("fault", "status"), [(duckdb.IOException, 0), (duckdb.BinderException, 3)]
)
def test_only_an_outside_fault_in_saving_the_record_is_let_pass(plant, monkeypatch, fault, status):
    save_run = pipeline.save_run

    def failing(warehouse, record):
        if record["status"] != "interrupted":
            raise fault("at the end")
        save_run(warehouse, record)

    monkeypatch.setattr(pipeline, "save_run", failing)
    plant.run(status=status)
