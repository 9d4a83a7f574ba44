"""Digests of files, of what a study is given, and of the rules."""

import os
from dataclasses import replace
from datetime import date
from pathlib import Path

import polars as pl
import pytest

from plantkpi.flows import digests
from plantkpi.transforms.studies.window import Window


def test_without_a_time_of_change_a_disguised_correction_changes_the_stamp(tmp_path, monkeypatch):
    file = tmp_path / "log.csv"
    file.write_text("m,10:00,11:00,down")
    status = os.stat(file)  # noqa: PTH116
    monkeypatch.setattr(digests, "_HAS_CHANGE_TIME", False)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "stat", lambda _: status)
        before, again = digests.stamp_of(file), digests.stamp_of(file)
        file.write_text("m,10:00,11:30,down")
        after = digests.stamp_of(file)
    assert before == again != after
    assert digests.stamp_of(tmp_path / "gone.csv") == ""


def test_a_content_digest_tells_every_cell_and_not_how_a_frame_was_built():
    def of(*frames):
        window = Window.empty(date(2024, 3, 4))
        logs = replace(window.shift_logs, stops=pl.concat(frames, rechunk=False))
        return digests.content_digest(replace(window, shift_logs=logs))

    rows = pl.DataFrame({"reason": ["jam"] * 50, "minutes": [0.3] * 50})
    cells = [("jam", 0.3), ("jam", 0.1 + 0.2), ("jam", None), ("", 0.3), (None, 0.3)]
    found = [of(rows, pl.DataFrame([cell], rows.schema, orient="row"), rows) for cell in cells]
    assert len(set(found)) == len(cells)
    assert found[0] == of(pl.concat([rows, rows, rows[:1]], rechunk=True))
    with pytest.raises(TypeError):
        digests.content_digest([rows["minutes"]])


def test_the_code_digest_follows_each_rule(tmp_path, monkeypatch):
    monkeypatch.setattr(digests, "files", lambda package: tmp_path)
    (tmp_path / "deep").mkdir()
    found = set()
    for name, rule in [("a.py", "1"), ("a.py", "2"), ("deep/b.sql", "1"), ("deep/b.sql", "3")]:
        (tmp_path / name).write_text(rule)
        found.add(digests.code_digest.__wrapped__())
    assert len(found) == 4
