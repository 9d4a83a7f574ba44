"""A file's stamp, also where the system keeps no time of the last change."""

import os
from pathlib import Path

from plantkpi.flows import digests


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
