"""A database with a publication, which refuses to delete from a table that has no key."""

import random
import shutil

import duckdb
import pytest

from plantkpi.schemas.catalog import CATALOG
from support.plants import PlantUnderTest

KEYS = """
    select nspname || '.' || relname, conname, pg_get_constraintdef(pg_constraint.oid)
    from pg_class join pg_namespace on pg_namespace.oid = relnamespace
    left join pg_constraint on conrelid = pg_class.oid and contype = 'p'
    where relkind = 'r' and nspname like 'axle%'
"""
NUMBERED = "PRIMARY KEY (plantkpi_row)"
# Random, since PostgreSQL compresses what it indexes.
LONG = random.Random(0).randbytes(5000).hex()


def keys(postgres):
    return {table: columns for table, _, columns in postgres.rows(KEYS)}


@pytest.fixture
def replicated(postgres, tiny_plant):
    postgres.feed(tiny_plant, "axle")
    postgres.run(f"create publication everything for table {', '.join(keys(postgres))}")
    return postgres


def test_tables_made_without_keys_gain_them_under_a_publication(replicated, tiny_plant):
    fresh = keys(replicated)
    assert None not in fresh.values() and NUMBERED not in fresh.values()
    assert fresh["axle.line_days"] == "PRIMARY KEY (line, day)"
    assert fresh["axle_history.plan_forecasts"] == "PRIMARY KEY (as_of, line, plan)"
    assert len(fresh) > len(CATALOG)

    for table, constraint, _ in replicated.rows(KEYS):
        if table != "axle.plantkpi_relations":
            replicated.run(f"alter table {table} drop constraint {constraint}")
    with pytest.raises(Exception, match="replica identity"):
        replicated.run("delete from axle.machines")
    replicated.run(f"""
        alter table axle.shifts drop shift_key;
        insert into axle.machines (machine) values ('{LONG}');
        alter table axle.runs add constraint mine primary key (started_at);
    """)
    for _ in range(2):
        replicated.feed(tiny_plant, "axle")
    own = {"axle.runs": "PRIMARY KEY (started_at)", "axle.machines": NUMBERED}
    assert keys(replicated) == fresh | own
    assert replicated.rows("select machine from axle.machines") == [("M1",)]


def test_keys_that_do_not_fit_arrive_whole(replicated, tiny_plant, tmp_path):
    plant = PlantUnderTest(shutil.copytree(tiny_plant.root, tmp_path / "plant"), config=None)
    with duckdb.connect(plant.root / "out" / "results.duckdb") as results:
        results.execute("update downtime_days set reason = ?", [LONG])
        results.execute("update history.downtime_reasons set reason = null")
        results.execute("insert into feeders (feeder) values (?), (?)", ["a\0", "a\ufffd"])
    for _ in range(2):
        replicated.feed(plant, "axle")
    assert replicated.value("select reason from axle.downtime_days") == LONG
    assert replicated.value("select reason from axle_history.downtime_reasons") is None
    assert replicated.value("select count(*) from axle.feeders") == 2
    numbered = {table for table, key in keys(replicated).items() if key == NUMBERED}
    assert numbered == {"axle.downtime_days", "axle_history.downtime_reasons", "axle.feeders"}
