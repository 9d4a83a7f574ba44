"""Faults are told by their type and number, in any language and whatever a file is called."""

import errno
import os
from pathlib import Path

import duckdb
import polars as pl
import pytest

from plantkpi.flows.errors import explain, is_passing


@pytest.mark.parametrize("number", [errno.ENOSPC, errno.EDQUOT])
def test_a_full_disk_is_known_in_another_language(number, monkeypatch):
    words = "Auf dem Gerät ist kein Speicherplatz mehr verfügbar"
    monkeypatch.setattr(os, "strerror", lambda asked: words if asked == number else "Anderes")
    assert "disk is full" in explain(OSError(number, words))
    assert "disk is full" in explain(duckdb.IOException(f'Could not write file "a": {words}'))


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize(
    "write",
    [
        lambda: pl.DataFrame({"a": range(9999)}).write_ipc("/dev/full"),
        lambda: duckdb.sql("copy (from range(9)) to '/dev/full' (format parquet, use_tmp_file 0)"),
    ],
)
def test_a_full_disk_is_known_from_the_libraries(write):
    with pytest.raises((OSError, duckdb.Error)) as raised:
        write()
    assert "disk is full" in explain(raised.value)


def test_a_name_is_not_taken_for_a_fault(tmp_path):
    file = tmp_path / "No space left on device" / "File too large.csv"
    for write in (file.touch, lambda: duckdb.connect(file)):
        with pytest.raises((OSError, duckdb.Error)) as raised:
            write()
        assert "disk is full" not in explain(raised.value)


@pytest.mark.skipif(os.name != "posix", reason="Windows has numbers of its own")
def test_a_share_that_drops_out_under_polars_is_worth_another_try():
    assert is_passing(OSError(f"Veraltete Dateizugriffsnummer (os error {errno.ESTALE})"))
