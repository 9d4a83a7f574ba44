"""No file blocks the nights after it."""

import os
from datetime import UTC, datetime
from functools import partial

import polars as pl
import pytest

from plantkpi.flows.ingest import parsing
from plantkpi.flows.ingest.isolation import ReaderDied, guarded
from plantkpi.flows.warehouse.sums import summing
from plantkpi.schemas.plant import Plant
from plantkpi.schemas.sources import Source
from plantkpi.transforms.reading import RefusedFile, limits, read_log
from support.plants import PlantUnderTest

STOP = "{},2026-03-02 08:00,2026-03-02 09:00,down"


def read(path, kind="states"):
    plant = Plant.model_validate({"plant": {"timezone": "UTC"}})
    now = datetime(2026, 4, 1, tzinfo=UTC)
    return read_log(path, Source(kind=kind, path="*"), plant, name=path.name, now=now)


@pytest.mark.parametrize(
    ("kind", "header", "rest"),
    [
        ("states", "machine,start,state", "down"),
        ("counts", "machine,time,count", "1"),
        ("inspections", "station,time,result", "pass"),
        ("totals", "machine,time,state", "down"),
    ],
)
def test_a_machines_day_holds_only_so_many_rows(tmp_path, monkeypatch, kind, header, rest):
    monkeypatch.setattr(limits, "DAY_ROWS", 5)
    path = tmp_path / "log.csv"
    rows = [f"{name},2026-03-0{day} 08:00,{rest}" for name in "ab" for day in (2, 3)] * 5
    path.write_text("\n".join([header, *rows, ""]))
    assert read(path, kind).rows_loaded == 20
    path.write_text("\n".join([header, *rows, rows[-1], ""]))
    with pytest.raises(RefusedFile, match="5 rows of b in one day, on 2026-03-03"):
        read(path, kind)


def test_parquet_that_repeats_a_long_text_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "IN_MEMORY_BYTES", 50_000)
    row = {"machine": "a", "start": "2026-03-02 08:00", "state": "down", "reason": "x" * 1000}
    pl.DataFrame([row] * 100).write_parquet(tmp_path / "log.parquet")
    with pytest.raises(RefusedFile, match="bytes of text"):
        read(tmp_path / "log.parquet")


def test_after_a_death_only_the_file_that_kills_again_is_blamed(tmp_path):
    mark = tmp_path / "mark"
    assert guarded(mark.exists, mark)
    assert guarded(os.getpid, mark) == os.getpid()
    mark.touch()
    with pytest.raises(ReaderDied, match="status 9"):
        guarded(partial(os._exit, 9), mark)
    assert guarded(os.getpid, mark) != os.getpid()
    assert not mark.exists()


def test_files_that_kill_or_crowd_are_named_and_the_rest_is_loaded(tmp_path, monkeypatch, capsys):
    def reading(path, *arguments, name, **more):
        if name.endswith("greedy.csv"):
            raise MemoryError
        return read_log(path, *arguments, name=name, **more)

    def guarding(work, mark):
        if work.args[0].job.file.endswith("deadly.csv"):
            raise ReaderDied("status -9")
        if work.args[0].job.file.endswith("innocent.csv"):
            mark.parent.mkdir(exist_ok=True)
            mark.touch()
        return guarded(work, mark)

    monkeypatch.setattr(parsing, "read_log", reading)
    monkeypatch.setattr(parsing, "guarded", guarding)
    monkeypatch.setattr(limits, "station_rows", lambda: 10)
    plant = PlantUnderTest(tmp_path)
    for name, rows in {"a": 7, "b": 6, "c": 1}.items():
        plant.states(*[STOP.format("press")] * rows, name=f"{name}.csv")
    for name in ("greedy", "deadly", "innocent"):
        plant.states(STOP.format(name), name=f"{name}.csv")
    for _ in range(2):
        refused = plant.run(status=1).rows("select file from files where status = 'refused'")
        assert sorted(refused) == [(f"logs/states/{n}.csv",) for n in ("a", "deadly", "greedy")]
        assert plant.value("select sum(down_minutes) from machine_days") == 120
    assert "deadly.csv was refused" in capsys.readouterr().err


def test_a_stored_file_that_cannot_be_summed_is_named_until_forgotten(
    tmp_path, monkeypatch, capsys
):
    def exhausted(*_):
        raise MemoryError

    plant = PlantUnderTest(tmp_path).states(STOP.format("lathe"))
    plant.states(*[STOP.format("press")] * 20, name="big.csv")
    with monkeypatch.context() as patch:
        patch.setattr(summing, "update_state_sums", exhausted)
        plant.run(status=3)
    (tmp_path / "logs/states/big.csv").unlink()
    for limit, value in (("station_rows", lambda: 10), ("DAY_ROWS", 10)):
        with monkeypatch.context() as patch:
            patch.setattr(limits, limit, value)
            capsys.readouterr()
            plant.run(status=3)
            assert 'forget FOLDER "logs/states/big.csv"' in capsys.readouterr().err
    monkeypatch.setattr(limits, "station_rows", lambda: 10)
    assert plant.command("forget", "big.csv") == 0
    assert plant.rows("select machine, down_minutes from machine_days") == [("lathe", 60)]
