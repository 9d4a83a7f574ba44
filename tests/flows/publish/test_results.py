"""The published DuckDB file, as the drivers of BI tools need it."""

from datetime import date

import duckdb
import polars as pl

from support.plants import PlantUnderTest


def test_the_results_hold_no_view_for_an_old_duckdb_to_take_from_another_plant(tiny_plant):
    assert tiny_plant.rows("select view_name from duckdb_views() where not internal") == []
    for name in ("machine_weeks", "machine_months", "station_weeks", "station_months"):
        assert tiny_plant.rows(f"select failures from {name}") == [(1,)]


def test_roll_ups_follow_the_days_when_results_are_reused(tmp_path):
    plant = PlantUnderTest(tmp_path)
    plant.states("m,2024-02-29 10:00,2024-02-29 11:00,down").run()
    plant.states("m,2024-03-01 10:00,2024-03-01 10:30,down", name="next.csv").run()
    assert plant.rows("select week, down_minutes from machine_weeks") == [(date(2024, 2, 26), 90)]
    assert plant.rows("select month(month), down_minutes from machine_months") == [(2, 60), (3, 30)]


def test_the_parquet_files_hold_every_table_of_the_demo(demo_plant):
    folder = demo_plant.root / "out"
    tables = demo_plant.rows("select schema_name, table_name from duckdb_tables()")
    files = {
        name if schema == "main" else f"{schema}.{name}": folder.joinpath(
            "parquet", schema.replace("main", ""), f"{name}.parquet"
        )
        for schema, name in tables
    }
    assert set(files.values()) == set(folder.rglob("parquet/**/*.parquet"))
    with duckdb.connect(folder / "results.duckdb", read_only=True) as results:
        for name, file in files.items():
            found, table = results.read_parquet(str(file)), results.sql(f"from {name}")
            assert (found.columns, found.types) == (table.columns, table.types), name
            assert (len(found), len(found.except_(table))) == (len(table), 0), name
    for name in ("line_shifts", "plan_curves", "reason_gains", "history.line_forecasts"):
        assert pl.read_parquet(files[name]).height
