"""Logs that Windows keeps from us for a moment, or for good."""

import errno
import os
import shutil
import sys
from contextlib import closing
from types import SimpleNamespace

import pytest

from plantkpi.flows import errors
from plantkpi.flows.ingest import held_files
from support.plants import PlantUnderTest


def stop(day):
    return f"m,2024-03-0{day} 10:00,2024-03-0{day} 11:00,down"


def test_held_logs_are_waited_for_together_and_one_that_stays_held_is_refused(
    tmp_path, monkeypatch, capsys
):
    # The errno, whether the error names the file, and how often it comes.
    faults = {
        "exporting.csv": [errno.EACCES, True, 1],
        "no_share.csv": [errno.ENOENT, True, 2],
        "cut_off.csv": [errno.EINVAL, False, 3],
        "locked.csv": [errno.EACCES, False, 99],
    }
    copyfile, waits = shutil.copyfile, []

    def failing(source, target):
        number, is_named, times = faults.get(source.name, (0, False, 0))
        if len(waits) < times:
            raise OSError(number, os.strerror(number), str(source) if is_named else None)
        return copyfile(source, target)

    plant = PlantUnderTest(tmp_path)
    for day, name in enumerate([*faults, "sound.csv"], 1):
        plant.states(stop(day), name=name)
    monkeypatch.setattr(errors, "_ON_WINDOWS", True)
    monkeypatch.setattr(shutil, "copyfile", failing)
    monkeypatch.setattr(held_files, "time", SimpleNamespace(sleep=waits.append))
    assert plant.run(status=1).value("select failures from machine_summary") == 4
    assert len(waits) == 3
    assert "locked.csv was refused" in "".join(capsys.readouterr())


def test_a_share_that_is_back_within_seconds_costs_no_night(tmp_path, monkeypatch):
    away, share = tmp_path / "away", tmp_path / "share"
    away.mkdir()
    (away / "log.csv").write_text(f"machine,start,end,state\n{stop(4)}\n")
    source = f"[[sources]]\nkind = 'states'\npath = '{share / '*.csv'}'"
    plant = PlantUnderTest(tmp_path / "plant", f"[plant]\ntimezone = 'UTC'\n{source}")
    monkeypatch.setattr(held_files, "_SHARES_VANISH", True)
    monkeypatch.setattr(held_files, "time", SimpleNamespace(sleep=lambda _: away.rename(share)))
    assert plant.run().value("select failures from machine_summary") == 1


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows has sharing violations")
def test_a_log_that_an_export_still_holds_is_read_once_it_lets_go(tmp_path, monkeypatch):
    win32file = pytest.importorskip("win32file")

    plant = PlantUnderTest(tmp_path).states(stop(4))
    log, unshared = str(tmp_path / "logs/states/log.csv"), 0
    with closing(
        win32file.CreateFile(
            log, win32file.GENERIC_WRITE, unshared, None, win32file.OPEN_EXISTING, 0, None
        )
    ) as held:
        monkeypatch.setattr(held_files, "time", SimpleNamespace(sleep=lambda _: held.close()))
        assert plant.run().value("select failures from machine_summary") == 1
