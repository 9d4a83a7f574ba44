"""However a log is saved, the same rows come out."""

from dataclasses import astuple
from random import Random

import pytest

from plantkpi.transforms.reading.formats import decoding
from support.log_forms import ZONE, random_log, saved


@pytest.mark.parametrize("seed", range(100))
def test_random_combination_of_forms_against_the_log_it_was_saved_from(read, monkeypatch, seed):
    random = Random(seed)
    events = random_log(random)
    content, keys = saved(events, random)
    # Small blocks put the seams between them in every kind of place.
    monkeypatch.setattr(decoding, "BLOCK_BYTES", random.choice([701, 100_000]))
    reading = read(content, zone=ZONE.key, **keys)
    assert reading.rejected.rows() == []
    rows = reading.rows.drop("starved_by", "product", "crew", "id").rows()
    assert sorted(rows, key=lambda row: row[:2]) == sorted(map(astuple, events))
    assert reading.rows_read == len(events)
