"""Whole refreshes, `check` and `init`."""

import os
import shutil
import socket
import tomllib

import duckdb
import polars as pl
import pytest

from plantkpi.flows.ingest.database import extracts
from support.plants import PlantUnderTest, assert_same_tables

SERVER = """
[plant]
[[sources]]
kind = "states"
name = "mes"
url_env = "MES_URL"
query = "select * from stops"
since = "began"
columns = { id = "n", start = "began", end = "ended" }
[[sources]]
kind = "counts"
path = "logs/counts.csv"
"""
DOWN = "select down_minutes from machine_summary"


def stop(n, minutes, state="down"):
    day = f"2025-03-{n:02}"
    return f"insert into stops values ({n}, 'saw', '{day} 08:00', '{day} 08:{minutes}', '{state}')"


def create(mes):
    time = mes.timestamp
    mes.run(f"create table stops (n integer, machine text, began {time}, ended {time}, state text)")


@pytest.mark.parametrize("mes", ["mariadb"], indirect=True)
def test_a_night_without_the_server_is_caught_up(mes, tmp_path, capfd, monkeypatch):
    create(mes)
    mes.run(stop(1, 10), stop(2, 10), stop(3, 10))
    plant = PlantUnderTest(tmp_path, SERVER)
    plant.write("counts.csv", "machine,time,count", "saw,2025-03-01 09:00,5")
    assert plant.command("check") == 0
    assert "the query gives 3 rows of 5 columns" in capfd.readouterr().out
    assert plant.run().value(DOWN) == 30

    mes.run("delete from stops where n in (1, 3)", stop(3, 15), stop(4, 20))
    plant.write("counts.csv", "machine,time,count", "saw,2025-03-01 09:00,6")
    with socket.socket() as closed, monkeypatch.context() as patch:
        closed.bind(("127.0.0.1", 0))
        port = f":{closed.getsockname()[1]}"
        patch.setenv("MES_URL", os.environ["MES_URL"].replace(f":{mes.url.port}", port))
        assert plant.command("check") == 1
        assert plant.run(status=1).value(DOWN) == 30
    assert plant.value("select sum(units_made) from station_days") == 6
    assert "cannot be reached" in plant.value("select note from files where status = 'refused'")

    assert plant.run().value(DOWN) == 55
    assert plant.run().value("select arg_max(files_read, run_id) from runs") == 0
    assert plant.run("--full-refresh").value(DOWN) == 55
    with duckdb.connect(tmp_path / "out" / "warehouse.duckdb", read_only=True) as warehouse:
        tables = [name for (name,) in warehouse.sql("show tables").fetchall()]
        stored = [warehouse.table(name).fetchall() for name in tables]
    everything = repr((stored, capfd.readouterr()))
    assert mes.url.password not in everything
    assert mes.url.host not in everything


@pytest.mark.parametrize("mes", ["sqlite"], indirect=True)
def test_extracts_are_one_export(mes, tmp_path, monkeypatch):
    monkeypatch.setattr(extracts, "EXTRACT_ROWS", 2)
    create(mes)
    mes.run("create table parts (machine, time, count)", stop(1, 10), stop(2, 10))
    mes.run(*["insert into parts values ('saw', '2025-03-01 09:00', 1)"] * 5)
    config = SERVER.replace('url_env = "MES_URL"', 'path = "*.db*"')
    config = config.replace('"logs/counts.csv"', '"mes.db"\nquery = "select * from parts"')
    plant = PlantUnderTest(tmp_path, config).run()
    assert plant.value("select sum(units_made) from station_days") == 5

    mes.run(stop(3, 10, "E1"), stop(4, 10, "E1"), stop(5, 10), stop(6, 10))
    assert plant.run(status=1).value(DOWN) == 20
    plant.configure(config.replace("since =", 'states = { E1 = "down" }\nsince ='))
    assert plant.run().value(DOWN) == 60
    assert plant.command("forget", "mes.db") == 0
    assert plant.value("select count(*) from files") == 0


@pytest.mark.parametrize("mes", ["sqlite", "duckdb"], indirect=True)
def test_init_proposes_a_source_for_each_table_that_is_a_log(mes, tmp_path, capsys):
    create(mes)
    mes.run(*(stop(n, 10 + n, state) for n, state in enumerate(["down", "running"] * 3, 1)))
    mes.run('alter table stops rename to "Order"', "create table users (name text)")
    plant = PlantUnderTest(tmp_path, config=None)
    assert plant.command("init") == 0
    (source,) = tomllib.loads((tmp_path / "plant.toml").read_text("utf-8"))["sources"]
    assert (source["path"], source["query"]) == ("mes.db", 'select * from "Order"')
    assert "mes.db, table users: it has no rows" in capsys.readouterr().out
    assert plant.command("check") == 0
    assert "would load 6 rows" in capsys.readouterr().out


@pytest.mark.parametrize("mes", ["postgresql"], indirect=True)
def test_the_demos_logs_give_the_same_tables_from_postgresql(mes, demo_plant, tmp_path):
    """PLANTKPI_TEST_DEMO_DAYS takes more of them."""
    import psycopg

    days = int(os.environ.get("PLANTKPI_TEST_DEMO_DAYS", 3))
    config = (demo_plant.root / "plant.toml").read_text("utf-8")
    files = PlantUnderTest(tmp_path / "files", config)
    with psycopg.connect(os.environ["MES_URL"]) as server:
        for kind in ("states", "inspections", "counts"):
            folder = files.root / "logs" / kind
            folder.mkdir(parents=True)
            logs = sorted((demo_plant.root / "logs" / kind).iterdir())[:days]
            rows = pl.concat(
                pl.read_csv(shutil.copy(log, folder), infer_schema=False) for log in logs
            )
            columns = ", ".join(f'"{column.name}" {type_of(column)}' for column in rows)
            server.execute(f"create table {kind} ({columns})")
            with server.cursor().copy(f"copy {kind} from stdin (format csv, header)") as copy:
                copy.write(rows.write_csv())
            keys = f'url_env = "MES_URL"\nquery = "select * from {kind}"'
            config = config.replace(f'path = "logs/{kind}/*"', keys)
    fetched = PlantUnderTest(tmp_path / "server", config).run()
    assert fetched.value("select count(*) from station_days") > 0
    assert_same_tables(fetched.tables(), files.run().tables())


def type_of(column):
    patterns = {
        r"[\d-]+[ T][\d:.]+(Z|[+-][\d:]+)": "timestamptz",
        r"[\d-]+[ T][\d:.]+": "timestamp",
        r"\d+": "integer",
        r"[\d.]+": "numeric",
    }
    fitting = (name for form, name in patterns.items() if column.str.contains(f"^{form}$").all())
    return next(fitting, "text")
