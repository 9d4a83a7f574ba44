"""All that was released remains, and anything may be added.

surface.txt is what support/surface.py printed under the release. Never take a line out of it.
"""

import polars as pl
import pytest

from support import surface
from support.released_plant import RELEASE

RELEASED = set((RELEASE / "surface.txt").read_text("utf-8").splitlines())


def assert_kept(subject, present):
    released, present = {line for line in RELEASED if line.split()[0] == subject}, set(present)
    assert released
    assert sorted(line for line in released - present if surface.REQUIRES not in line) == []
    # What was required may become optional, but a call that worked must need nothing more.
    owners = {line.partition(": ")[0] for line in released}
    added = (line for line in present - released if surface.REQUIRES in line)
    assert sorted(line for line in added if line.partition(": ")[0] in owners) == []


@pytest.mark.parametrize(
    ("subject", "present"),
    [
        ("command", surface.commands),
        ("key", surface.keys),
        ("field", surface.source_fields),
        ("library", surface.library),
    ],
)
def test_the_released_names_and_defaults_remain(subject, present):
    assert_kept(subject, present())


def test_the_released_tables_columns_and_types_remain(upgraded):
    assert_kept("table", surface.tables(upgraded.root / "out" / "results.duckdb"))


def test_the_released_parquet_files_keep_their_columns(upgraded, released):
    for name, table in released.items():
        file = upgraded.root / "out" / "parquet" / f"{name.replace('.', '/')}.parquet"
        assert set(table.columns) <= set(pl.read_parquet(file, glob=False).columns), name
