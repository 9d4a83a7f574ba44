import os
import socket
import traceback
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import polars as pl
import pytest

from plantkpi.flows.ingest.database import fetching
from plantkpi.flows.ingest.database.addresses import Database
from plantkpi.flows.ingest.database.cells import frame_of
from plantkpi.flows.ingest.database.sampling import first_extracts
from plantkpi.schemas.plant import Plant, Settings
from plantkpi.schemas.sources import Source
from plantkpi.transforms.reading import RefusedFile, read_log
from support.databases import SERVERS, Mes

on_servers = pytest.mark.parametrize("mes", SERVERS, indirect=True)
SERVER = Mes("any")


def extract(mes, folder, query, **keys):
    source = Source(kind="states", query=query, **mes.place, **keys)
    (file,) = first_extracts(Database("mes", mes.path, source.url_env), source, folder).values()
    return file, source


def refusal(*arguments, **keys):
    with pytest.raises(RefusedFile) as caught:
        extract(*arguments, **keys)
    return "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize("mes", ["duckdb", *SERVERS], indirect=True)
def test_typed_cells_reach_the_rows(mes, tmp_path, monkeypatch):
    monkeypatch.setattr(fetching, "BATCH_CELLS", 1)
    is_zoned = mes.system != "mariadb"
    types = ("timestamptz", "interval") if is_zoned else ("datetime(6)", "time")
    # The hour that Berlin repeats.
    times = ("02:30:00.25+02", "02:30:00+01") if is_zoned else ("00:30:00.25", "01:30:00")
    mes.run(
        "create table log (machine numeric(5), began {}, duration {}, speed_share numeric(6, 3), "
        "state text, reason text)".format(*types),
        f"insert into log values (7, '2025-10-26 {times[0]}', null, null, 'running', null), "
        f"(7, '2025-10-26 {times[1]}', '26:00:30', 1.125, 'running', 'Łódź')",
    )
    keys = {"columns": {"start": "began"}} | ({} if is_zoned else {"timezone": "UTC"})
    file, source = extract(mes, tmp_path, "select * from log order by began", **keys)
    plant = Plant(plant=Settings(timezone="Europe/Berlin"))
    rows = read_log(file, source, plant, name="mes", now=datetime.now(UTC)).rows
    second = datetime(2025, 10, 26, 1, 30, tzinfo=UTC)
    assert rows.select("machine", "start", "end", "speed_share", "reason").rows() == [
        ("7", datetime(2025, 10, 26, 0, 30, 0, 250_000, UTC), None, 1, None),
        ("7", second, second + timedelta(hours=26, seconds=30), 1.125, "Łódź"),
    ]


@pytest.mark.parametrize(
    ("values", "cells"),
    [
        ([2**64 - 1, 1], ["18446744073709551615", "1"]),
        ([Decimal(2**53 + 1), None], ["9007199254740993", None]),
        ([datetime(2025, 1, 1), "0000-00-00 00:00:00"], [datetime(2025, 1, 1), None]),
        (["0000-00-00", date(2025, 1, 1)], [None, date(2025, 1, 1)]),
        ([1, 2.5], [1, 2.5]),
        ([1, "jam"], ["1", "jam"]),
        ([b"\x01", b"\xff\x00"], ["1", "ff00"]),
    ],
)
def test_odd_values_keep_their_meaning(values, cells):
    assert frame_of(["a"], [(value,) for value in values])["a"].to_list() == cells


def test_nothing_is_written(mes, tmp_path):
    mes.run("create table stops (n integer)", "insert into stops values (1)")
    queries = ["delete from stops", "with x as (select 1) delete from stops returning n"]
    queries += ["select 1; commit; delete from stops; commit"]
    if mes.system in SERVERS:
        mes.run("create sequence numbers")
        name = "numbers" if mes.system == "mariadb" else "'numbers'"
        queries += [f"select nextval({name})"]
    for query in queries:
        assert "its query" in refusal(mes, tmp_path, query)
    assert pl.read_parquet(extract(mes, tmp_path, "select * from stops")[0]).rows() == [(1,)]


def test_a_slow_query_is_ended(mes, tmp_path):
    mes.run("create table stops (n integer)")
    endless = "with recursive r(n) as (select 1 union all select n from r) select count(*) from r"
    query = {"postgresql": "select pg_sleep(60)", "mariadb": "select 1 from (select sleep(60)) s"}
    said = refusal(mes, tmp_path, query.get(mes.system, endless), timeout_seconds=0.3)
    assert "did not finish within 0.3 s" in said


@on_servers
def test_a_wrong_password_is_not_shown_nor_tried_again(mes, tmp_path, monkeypatch):
    url = mes.url.set(password="wrong pa$$/word")
    monkeypatch.setenv("MES_URL", url.render_as_string(hide_password=False))
    monkeypatch.setattr(fetching, "RETRY_DELAYS_SECONDS", ("no wait is expected",))
    said = refusal(mes, tmp_path, "select 1")
    assert "cannot be reached" in said
    assert not any(str(p) in said for p in (url.password, url.username, url.host, url.port))


@on_servers
def test_a_server_that_comes_back_is_tried_again(mes, tmp_path, monkeypatch):
    good = os.environ["MES_URL"]
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv(
            "MES_URL", good.replace(f":{mes.url.port}", f":{closed.getsockname()[1]}")
        )
        monkeypatch.setattr(fetching.time, "sleep", lambda _: monkeypatch.setenv("MES_URL", good))
        assert pl.read_parquet(extract(mes, tmp_path, "select 1 as n")[0]).rows() == [(1,)]


@pytest.mark.parametrize("system", SERVERS)
def test_a_server_that_never_answers_is_given_up(system, tmp_path, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        monkeypatch.setenv("MES_URL", f"{system}://u:p@127.0.0.1:{silent.getsockname()[1]}/mes")
        assert "did not finish" in refusal(SERVER, tmp_path, "select 1", timeout_seconds=0.1)


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("", "MES_URL is not set"),
        ("Server=mes;Pwd=hunter2", "holds no URL"),
        ("postgresql://reader:hunter2", "holds no URL"),
        ("hunter2://reader@127.0.0.1/mes", "holds no URL"),
    ],
)
def test_a_wrong_url_is_not_shown(url, cause, tmp_path, monkeypatch):
    monkeypatch.setenv("MES_URL", url)
    said = refusal(SERVER, tmp_path, "select 1")
    assert cause in said
    assert "hunter2" not in said


def test_the_parts_of_a_password_with_an_at_sign_are_hidden(monkeypatch):
    monkeypatch.setenv("MES_URL", "postgresql://reader:hun@ter2@mes/plant")
    said = Database("mes", url_env="MES_URL").without_url("cannot resolve 'ter2@mes'")
    assert said == "cannot resolve '***@***'"
