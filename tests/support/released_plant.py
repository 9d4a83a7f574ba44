"""The plant that the first release stored, and the tables that it published from it."""

import tarfile
from pathlib import Path

import polars as pl
from polars.testing import assert_frame_equal

from plantkpi.flows.publish.published import open_results
from support.plants import PlantUnderTest

RELEASE = Path(__file__).parents[1] / "release"


def unpack(root):
    with tarfile.open(RELEASE / "plant.tar.xz") as archive:
        archive.extractall(root, filter="data")
    # Its logs are archived, but a source whose folder is gone would fail the refresh.
    with open_results(root / "out" / "results.duckdb") as results:
        files = results.rows("select file from files")
    for (file,) in files:
        (root / file).parent.mkdir(parents=True, exist_ok=True)
    return PlantUnderTest(root, config=None)


def published(plant):
    """Every table of results.duckdb by name, with those of `history`."""
    with open_results(plant.root / "out" / "results.duckdb") as results:
        names = results.rows(
            "select table_schema || '.' || table_name from information_schema.tables "
            "where table_catalog = 'results'"
        )
        return {name.removeprefix("main."): results.frame(f"from {name}") for (name,) in names}


def _as_released(name, table, released):
    """The part of a table that must be as it was."""
    table = table.select(released[name].columns)
    if name == "runs":
        # The last run's times were not all known when it published.
        timed = [column for column in table.columns if column.endswith("seconds")]
        return table.filter(pl.col("run_id") <= released[name]["run_id"].max()).drop(timed)
    if name == "plant":
        return table.drop("run_id", "refreshed_at")
    # Sentences may be reworded.
    return table.drop("reason" if name == "rejected_rows" else "note", strict=False)


def assert_as_released(plant, released):
    found = published(plant)
    # Findings depend on today's date, and later releases know more of them.
    for name in sorted(released.keys() - {"data_quality"}):
        tables = [_as_released(name, each[name], released) for each in (found, released)]
        try:
            assert_frame_equal(*tables, check_row_order=False, rel_tol=1e-9, abs_tol=1e-9)
        except AssertionError as error:
            raise AssertionError(f"the table {name} differs from the release's") from error
