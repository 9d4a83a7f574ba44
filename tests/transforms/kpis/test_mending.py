"""Worked by hand. Times are minutes, and each reason is a number."""

import polars as pl
import pytest

from plantkpi.transforms.instants import MINUTE
from plantkpi.transforms.kpis.mending import explained
from plantkpi.transforms.kpis.timeline import CODES, flattened

ALARM = 9


def frame(spans, state):
    rows = pl.DataFrame(spans, ["start", "end", "reason_id"], orient="row")
    return rows.with_columns(
        pl.col("start", "end") * MINUTE,
        machine_id=1,
        state=CODES[state],
        starved_by_id=0,
        speed_share=1.0,
        priority=0,
        is_filler=False,
        is_overlap=False,
    )


@pytest.mark.parametrize(
    ("stops", "notes", "expected"),
    [
        pytest.param([(60, 90)], [(65, 99, 1)], [(60, 90, 1)], id="late"),
        pytest.param([(60, 64)], [(70, 75, 1)], [(60, 64, 1)], id="no overlap"),
        pytest.param([(60, 64)], [(80, 85, 1)], [(60, 64, ALARM)], id="too far"),
        pytest.param([(60, 90)], [(70, 70, 1)], [(60, 90, 1)], id="an instant"),
        pytest.param([(60, 90)], [(60, 90, 0)], [(60, 90, ALARM)], id="no reason"),
        pytest.param(
            [(60, 90), (92, 120)], [(64, 94, 1)], [(60, 90, 1), (92, 120, ALARM)], id="laps over"
        ),
        pytest.param(
            [(60, 70), (72, 90)], [(60, 90, 1)], [(60, 70, 1), (72, 90, 1)], id="a trial run"
        ),
        pytest.param(
            [(60, 64), (66, 90)],
            [(65, 69, 1), (71, 95, 2)],
            [(60, 64, 1), (66, 90, 2)],
            id="a watch that is five minutes fast",
        ),
        pytest.param(
            [(60, 180)], [(62, 80, 1), (85, 185, 2)], [(60, 85, 1), (85, 180, 2)], id="two causes"
        ),
    ],
)
def test_notes_explain_stops_without_moving_them(stops, notes, expected):
    whole = frame([(0, 300, 0)], "running")
    segments = flattened(pl.concat([whole, frame([(*s, ALARM) for s in stops], "down")]), whole)
    found = (
        explained(segments, frame(notes, "down"))
        .group_by(pl.col("reason_id").rle_id().alias("run"), maintain_order=True)
        .agg(pl.col("start").min() // MINUTE, pl.col("end").max() // MINUTE, pl.first("reason_id"))
    )
    assert found.filter(pl.col("reason_id") > 0).drop("run").rows() == expected
