"""Faults are told by their type and number, in any language and whatever a file is called."""

import errno
import json
import os
from pathlib import Path

import duckdb
import polars as pl
import pytest

from plantkpi.flows import errors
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
        pytest.param(
            lambda: pl.DataFrame({"a": range(9999)}).write_ipc("/dev/full"),
            marks=pytest.mark.skipif(os.name == "nt", reason="polars opens no device there"),
        ),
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


def windows_errors(code):
    """As Python, polars and DuckDB report one of Windows' own codes."""
    python = OSError(errno.EINVAL, "words")
    python.winerror = code
    quoted = f'Cannot open file "a": {errors._windows_words(code)}\r\n'
    polars = [OSError(f"words (os error {code}){file}") for file in ("", ": a.arrow")]
    return [python, *polars, *map(duckdb.IOException, (quoted, json.dumps(quoted)))]


# ERROR_SHARING_VIOLATION, _LOCK_VIOLATION, _BAD_NETPATH, _NETNAME_DELETED and _SEM_TIMEOUT
@pytest.mark.parametrize("code", [32, 33, 53, 64, 121])
def test_a_held_file_or_a_lost_share_on_windows_is_worth_another_try(code, monkeypatch):
    monkeypatch.setattr(errors, "_ON_WINDOWS", True)
    for error in windows_errors(code):
        assert is_passing(error)
        assert "share is connected" in explain(error)


def test_a_full_disk_or_a_wrong_name_on_windows_is_not(monkeypatch):
    monkeypatch.setattr(errors, "_ON_WINDOWS", True)
    disk_full, invalid_name = windows_errors(112), windows_errors(123)
    assert not any(map(is_passing, disk_full + invalid_name))
    assert all("disk is full" in explain(error) for error in disk_full)


@pytest.mark.parametrize("number", [errno.EACCES, errno.ENOENT, errno.EINVAL])
@pytest.mark.parametrize("on_windows", [True, False])
def test_what_open_keeps_of_those_codes_is_tried_again_on_windows_alone(
    number, on_windows, monkeypatch
):
    monkeypatch.setattr(errors, "_ON_WINDOWS", on_windows)
    assert is_passing(OSError(number, os.strerror(number))) == on_windows
