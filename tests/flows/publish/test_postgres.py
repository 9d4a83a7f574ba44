"""The feed as a step of the refresh: its failures, and the secrecy of its address."""

import json
import logging
import shutil
import socket
import sys
import threading
import traceback
from contextlib import contextmanager, suppress

import polars as pl
import pytest

from plantkpi.flows.errors import RefreshError
from plantkpi.flows.publish.postgres import feed
from plantkpi.schemas.plant_file import ConfigError, parse_plant
from support.plants import PlantUnderTest

VARIABLE = "PLANTKPI_POSTGRES_URL"
SECRETS = ("user_x7", "hush_x7", "base_x7", "127.0.0.1")


@pytest.fixture
def plant(tiny_plant, tmp_path):
    return PlantUnderTest(shutil.copytree(tiny_plant.root, tmp_path / "plant"), config=None)


@pytest.fixture
def dead_port():
    """Ours for the length of the test, with nothing listening."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held


def address(held, password="hush_x7", more=""):
    return f"postgresql://user_x7:{password}@127.0.0.1:{held.getsockname()[1]}/base_x7{more}"


def failure(plant, caplog):
    """All that a failed feed lets out: its whole traceback, and every log record."""
    caplog.set_level(logging.DEBUG, "psycopg")
    with pytest.raises(RefreshError) as raised:
        feed(plant.root / "out" / "results.duckdb", "axle", lambda share: None)
    assert raised.value.__context__ is None
    return "".join(traceback.format_exception(raised.value)) + caplog.text


def test_with_the_server_down_results_are_published_and_say_so(
    plant, dead_port, monkeypatch, capfd
):
    monkeypatch.setenv(VARIABLE, address(dead_port))
    plant.states("M1,2025-01-07 08:00,2025-01-07 08:05,down", name="next.csv").run(status=1)

    said = "".join(capfd.readouterr())
    assert "PostgreSQL was not updated: the server cannot be reached" in said
    assert plant.value("select failures from machine_summary") == 2
    run = plant.row("select status, note from runs where run_id = 2")
    assert run["status"] == "partial"
    assert run["note"] in said
    assert pl.read_parquet(plant.root / "out/parquet/runs.parquet")["note"][-1] == run["note"]
    stored = b"".join(file.read_bytes() for file in plant.root.rglob("*") if file.is_file())
    for secret in SECRETS:
        assert secret not in said
        assert secret.encode() not in stored


def test_prefect_shows_the_failed_feed_without_the_address(
    plant, prefect_api, dead_port, monkeypatch, capfd
):
    monkeypatch.setenv(VARIABLE, address(dead_port))
    assert plant.command("run") == 1

    (flow_run,) = prefect_api.flow_runs(plant, "Partial")
    tasks = prefect_api.ended_tasks(flow_run, last="feed_postgres")
    assert [task["name"] for task in tasks if task["state_name"] == "Failed"] == ["feed_postgres"]
    artifacts = prefect_api.of_run("artifacts", flow_run)
    assert "PostgreSQL was not updated" in artifacts[0]["data"]
    logs = prefect_api.post("logs/filter", logs={"flow_run_id": {"any_": [flow_run["id"]]}})
    said = json.dumps([flow_run, tasks, artifacts, logs, *capfd.readouterr()])
    assert "_x7" not in said
    assert f"127.0.0.1:{dead_port.getsockname()[1]}" not in said


def test_the_next_run_catches_up_without_new_logs(plant, postgres, dead_port, monkeypatch):
    monkeypatch.setenv(VARIABLE, postgres.address())
    plant.run()
    monkeypatch.setenv(VARIABLE, address(dead_port))
    plant.states("M1,2025-01-07 08:00,2025-01-07 08:05,down", name="next.csv").run(status=1)
    assert postgres.value("select failures from axle.machine_summary") == 1

    monkeypatch.setenv(VARIABLE, postgres.address())
    plant.run()
    assert postgres.value("select failures from axle.machine_summary") == 2
    runs = postgres.rows("select status, feed_postgres_seconds > 0 from axle.runs order by run_id")
    assert runs == [("done", None), ("done", True), ("partial", True), ("done", None)]


def test_without_psycopg_the_extra_is_named(tiny_plant, dead_port, monkeypatch, caplog):
    monkeypatch.setenv(VARIABLE, address(dead_port))
    monkeypatch.setitem(sys.modules, "psycopg", None)
    assert 'extra "postgres"' in failure(tiny_plant, caplog)


@pytest.mark.parametrize(
    "mistyped",
    [
        lambda held: address(held, password="hush_x7%zz"),
        lambda held: address(held, password="hush_x7%ff"),
        lambda held: address(held, more="?connect_timeout=inf"),
        lambda held: address(held, more="?hush_x7=1"),
        lambda held: address(held, more="?connect_timeout=hush_x7"),
        lambda held: address(held).replace("postgresql:", "postgresql+psycopg:"),
    ],
)
def test_a_mistyped_address_is_not_echoed(mistyped, tiny_plant, dead_port, monkeypatch, caplog):
    monkeypatch.setenv(VARIABLE, mistyped(dead_port))
    said = failure(tiny_plant, caplog)
    assert "is not of the form" in said
    assert not [secret for secret in SECRETS if secret in said]


@pytest.mark.parametrize(
    "place", ["psycopg.connect", "plantkpi.flows.publish.postgres_connection.attempt_again"]
)
def test_a_bug_is_not_blamed_on_the_address(place, tiny_plant, dead_port, monkeypatch, caplog):
    def broken(address, *_, **__):
        raise TypeError(address)

    monkeypatch.setenv(VARIABLE, address(dead_port))
    monkeypatch.setattr(place, broken)
    said = failure(tiny_plant, caplog)
    assert "unexpected TypeError in test_postgres.py" in said
    assert not [secret for secret in (*SECRETS, VARIABLE) if secret in said]


def test_wrong_sql_in_publishing_the_note_is_told(plant, dead_port, monkeypatch, capfd):
    monkeypatch.setenv(VARIABLE, address(dead_port))
    monkeypatch.setattr(
        "plantkpi.flows.refresh.steps.publish_again", lambda *_: plant.rows("select nothing_such")
    )
    plant.run(status=1)
    assert "Unexpected BinderException" in "".join(capfd.readouterr())


def test_a_server_that_never_answers_is_given_up(tiny_plant, dead_port, monkeypatch, caplog):
    dead_port.listen()
    monkeypatch.setenv(VARIABLE, address(dead_port, more="?connect_timeout=2"))
    assert "did not answer in time" in failure(tiny_plant, caplog)


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ({"password": "hush_x7"}, "did not accept the user and password"),
        ({"password": ""}, "did not accept the user and password"),
        ({"dbname": "base_x7"}, "the database does not exist"),
        ({"dbname": "password_x7"}, "the database does not exist"),
    ],
)
def test_a_servers_refusal_is_not_echoed(wrong, cause, tiny_plant, postgres, monkeypatch, caplog):
    monkeypatch.setenv(VARIABLE, postgres.address(**wrong))
    said = failure(tiny_plant, caplog)
    assert cause in said
    assert not [secret for secret in (*SECRETS, postgres.owner, postgres.name) if secret in said]


@contextmanager
def refusing(held, sqlstate, words):
    """A server without encryption that refuses everyone in German, by PostgreSQL's protocol."""
    fields = f"SSCHWERWIEGEND\0VFATAL\0C{sqlstate}\0M{words}\0\0".encode()
    is_over = threading.Event()

    def serve():
        while not is_over.is_set():
            with suppress(OSError), held.accept()[0] as client:
                # A request for encryption has eight bytes.
                while len(client.recv(4096)) == 8:
                    client.sendall(b"N")
                client.sendall(b"E" + (len(fields) + 4).to_bytes(4) + fields)

    held.listen()
    held.settimeout(0.05)
    server = threading.Thread(target=serve)
    server.start()
    try:
        yield
    finally:
        is_over.set()
        server.join()


@pytest.mark.parametrize(
    ("sqlstate", "words", "more", "cause"),
    [
        ("28P01", "Passwort-Authentifizierung für »user_x7« fehlgeschlagen", "", "and password"),
        ("3D000", "Datenbank »base_x7« existiert nicht", "", "the database does not exist"),
        ("53300", "tut mir leid, schon zu viele Verbindungen", "", "no connection to spare"),
        ("57P03", "das Datenbanksystem startet", "", "is starting"),
        ("28000", "Rolle »user_x7« darf sich nicht anmelden", "", "may not log in"),
        ("XX000", "password timeout ssl", "", "SQLSTATE XX000"),
        ("28000", "", "?sslmode=require", "no encrypted connection"),
    ],
)
def test_a_refusal_is_understood_in_any_language(
    sqlstate, words, more, cause, tiny_plant, dead_port, monkeypatch, caplog
):
    monkeypatch.setenv(VARIABLE, address(dead_port, more=more))
    with refusing(dead_port, sqlstate, words):
        said = failure(tiny_plant, caplog)
    assert cause in said
    assert not [secret for secret in SECRETS if secret in said]


def settings(lines):
    return parse_plant(f"[plant]\n{lines}\n".encode(), "plant.toml").plant


@pytest.mark.parametrize(
    ("lines", "schema"),
    [
        ("", "plant"),
        ('name = "Axle plant (No. 2)"', "axle_plant_no_2"),
        ('name = "Gießerei Köln"', "giesserei_koln"),
        ('name = "2nd works"', "plant_2nd_works"),
        ('name = "PG Works"', "plant_pg_works"),
        ('name = "工厂"', "plant"),
        (f'name = "{"x" * 80}"', "x" * 55),
        ('name = "Axle"\npostgres_schema = "detroit"', "detroit"),
    ],
)
def test_the_schema_follows_the_plants_name_unless_given(lines, schema):
    assert settings(lines).schema_name == schema


@pytest.mark.parametrize("schema", ["", "Axle", "a b", 'a"b', "1a", "pg_axle", "x" * 56])
def test_a_schema_that_would_need_quotes_or_be_cut_is_refused(schema):
    with pytest.raises(ConfigError, match="postgres_schema"):
        settings(f"postgres_schema = '{schema}'")
