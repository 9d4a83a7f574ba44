import socket

import polars as pl
import pytest

from plantkpi.flows.ingest.query import run_query
from plantkpi.transforms.reading.query import QueryError, QueryJob, job
from support.plants import PlantUnderTest


def answer(sql, zone="UTC"):
    return run_query(QueryJob(sql, {"rows": pl.DataFrame({"a": ["x"]})}, zone))


@pytest.mark.parametrize(
    "sql",
    [
        "from '{folder}/other.csv'",
        "from read_text('{folder}/other.csv')",
        "from system.main.\"READ_CSV\" /* */ ('{folder}/other.csv')",
        "from glob('{folder}/*')",
        "copy rows to '{folder}/new.csv'",
        "with c as (copy rows to '{folder}/new.csv') select 1",
        "copy (pivot rows on a) to '{folder}/new.csv'",
        "attach '{folder}/new.db'",
        "from enable_logging(storage = 'file', storage_path = '{folder}/new')",
        "from query('select 1')",
        "load '{folder}/other.csv'",
        "install httpfs from '{url}'",
        "from '{url}/log.csv'",
        "from read_csv('{url}/log.csv')",
        "select getenv('PATH')",
        "set threads = 2",
        "select 1; select 2",
        "create table t as pivot rows on a",
        "-- nothing",
    ],
)
def test_a_query_reaches_nothing_but_its_rows(tmp_path, sql):
    (tmp_path / "other.csv").write_text("a\n1\n")
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}"
        with pytest.raises(QueryError) as refusal:
            answer(sql.format(folder=tmp_path, url=url))
        assert "crashed" not in str(refusal.value)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
    assert [file.name for file in tmp_path.iterdir()] == ["other.csv"]


@pytest.mark.parametrize(
    ("sql", "seconds", "cause"),
    [
        ("from range(1000000000000)", 30, "1,000,001 rows"),
        ("select repeat('x', 2000000)", 30, "in one cell"),
        ("select repeat('x', 1000) from range(120000)", 30, "limit of 100,000,0.. bytes"),
        ("select len(repeat(a, 3000000000)) from rows", 30, "memory"),
        ("with recursive r(n) as (select 1 union all from r) select max(n) from r", 0.3, "0.3 s"),
        ("select levenshtein(repeat(a, 500000), repeat('y', 500000)) from rows", 0.3, "0.3 s"),
    ],
)
def test_a_query_ends_at_its_limits(monkeypatch, sql, seconds, cause):
    monkeypatch.setattr(job, "SECONDS", seconds)
    monkeypatch.setattr(job, "MEMORY_BYTES", 400_000_000 if cause == "memory" else 10**9)
    with pytest.raises(QueryError, match=cause):
        answer(sql)


def test_long_whole_numbers_keep_their_digits():
    digits = "12345678901234567891"
    sql = f"select {digits}::ubigint a, {digits}::hugeint b, {digits}::decimal(20, 0) c"
    assert answer(sql).row(0) == (digits,) * 3


def test_an_error_in_a_value_points_to_its_line_of_the_query():
    with pytest.raises(QueryError, match=r"(?s)Conversion Error.*'x'.*LINE 2: a::int"):
        answer("select 1,\na::int from rows -- to the end")


def test_the_clock_is_that_of_the_source(monkeypatch):
    monkeypatch.setenv("TZ", "Asia/Tokyo")
    sql = "select strftime(to_timestamp(0), '%H:%M')"
    assert [answer(sql, zone).item() for zone in ("UTC", "Asia/Kolkata")] == ["00:00", "05:30"]


def test_a_wrong_query_loses_nothing_and_a_changed_one_reads_stored_files(tmp_path, capsys):
    source = '[plant]\n[[sources]]\nkind = "counts"\npath = "logs/*"\nquery = "{}"\n'
    query = "select 'saw' as machine, Wann as time, {} as count from rows"
    plant = PlantUnderTest(tmp_path, source.format(query.format("Kisten")))
    plant.write("a.csv", "Wann,Kisten", "2026-03-02 08:00,5")
    assert plant.command("check") == 0
    assert "saw      2026-03-02 08:00  5" in capsys.readouterr().out
    plant.run().configure(source.format(query.format("Kiste")))
    assert plant.command("check") == 2
    (tmp_path / "logs" / "a.csv").unlink()
    capsys.readouterr()
    plant.run(status=2)
    message = capsys.readouterr().err
    assert "counts from logs/* fails on logs/a.csv" in message
    assert 'Binder Error: Referenced column "Kiste"' in message
    made = "select sum(units_made) from station_days"
    assert plant.value(made) == 5
    assert plant.configure(source.format(query.format("12 * Kisten::int"))).run().value(made) == 60
