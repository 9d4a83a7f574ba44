"""`plantkpi sql`."""

import csv
import io
import json
import subprocess
import sys
from decimal import Decimal

import pytest

from plantkpi.flows.cli import main
from plantkpi.flows.cli.terminal import out
from plantkpi.schemas.catalog import CATALOG
from support.awkward_text import AWKWARD, with_reasons

# An expression, as CSV, and as JSON.
VALUES = [
    ("null", "", None),
    ("null::double", "", None),
    ("''", '""', ""),
    ("true", "true", True),
    ("0.1::double + 0.2", "0.30000000000000004", Decimal("0.30000000000000004")),
    ("12345678901234567890.123456789", *[Decimal("12345678901234567890.123456789")] * 2),
    ("(2::hugeint << 100)", 2**101, 2**101),
    ("'nan'::double", "nan", None),
    ("['-inf'::double]", "[-inf]", [None]),
    ("'NaN'", "NaN", "NaN"),
    ("date '2025-01-06'", "2025-01-06", "2025-01-06"),
    ("'infinity'::date", "infinity", "infinity"),
    ("timestamp '2025-01-06 08:00'", "2025-01-06 08:00:00", "2025-01-06T08:00:00"),
    ("timestamptz '2025-11-02 05:30Z'", "2025-11-02 01:30:00-04:00", "2025-11-02T01:30:00-04:00"),
    ("timestamptz '2025-11-02 06:30Z'", "2025-11-02 01:30:00-05:00", "2025-11-02T01:30:00-05:00"),
    ("interval 1 month", "1 month", "1 month"),
    ("{'a': 1.5}", "{'a': 1.5}", {"a": Decimal("1.5")}),
]


@pytest.fixture
def sql(tiny_plant, capsys):
    def run(*arguments, status=0, plant=tiny_plant):
        capsys.readouterr()
        assert main(["sql", str(plant.root), *arguments]) == status
        return capsys.readouterr()

    return run


@pytest.fixture
def narrow(monkeypatch):
    monkeypatch.setattr(out, "width", 80)


def test_the_format_may_come_before_the_query(sql):
    assert sql("--format", "csv", "select 7 as n").out.split() == ["n", "7"]


def test_without_a_query_it_lists_the_tables(sql):
    listed = json.loads(sql("--format", "json").out)
    assert listed == [{"table": t.name, "description": t.description} for t in CATALOG.values()]


@pytest.mark.parametrize("name", ["timeline", "station_weeks", "history.machine_summary"])
def test_a_tables_name_lists_its_columns(sql, name):
    listed = [tuple(row.values()) for row in json.loads(sql(name, "--format", "json").out)]
    columns = CATALOG[name.removeprefix("history.")].columns
    assert listed == [(column.name, column.type, column.description) for column in columns]


@pytest.mark.parametrize(
    ("query", "hint"),
    [
        ("machine_sumary", "machine_summary"),
        ("select * from machine_sumary", "machine_summary"),
        ("select * from history.line_reliabilty", "line_reliability"),
        ("select mtbf_minuts from machine_days", "mtbf_minutes"),
        ("select d.eficiency from machine_days d", "efficiency"),
        ("select oee from machine_days", "'oee', in station_shifts, station_days"),
        ("from machines join stations using (staton)", "'station'"),
    ],
)
def test_a_typo_gets_the_nearest_name(sql, query, hint):
    said = sql(query, status=2)
    assert hint in said.err
    assert not said.out


def test_every_type_comes_out_exactly(sql):
    query = "select " + ", ".join(f"{value[0]} as c{place}" for place, value in enumerate(VALUES))
    assert sql(query, "--format", "csv").out.splitlines()[1] == ",".join(str(v[1]) for v in VALUES)
    (row,) = json.loads(sql(query, "--format", "json").out, parse_float=Decimal, parse_constant=str)
    assert list(row.values()) == [value[2] for value in VALUES]


def test_text_stays_text(sql, tiny_plant, tmp_path):
    reasons = [*AWKWARD, "carriage\rreturn", "[bold]\x1b[2J"]
    plant = with_reasons(tiny_plant, tmp_path, reasons)
    query = "select reason from rejected_rows order by rejection"
    written = io.StringIO(sql(query, "--format", "csv", plant=plant).out, newline="")
    assert [row["reason"] for row in csv.DictReader(written)] == reasons
    listed = json.loads(sql(query, "--format", "json", plant=plant).out)
    assert [row["reason"] for row in listed] == reasons
    assert "[bold]?[2J" in sql(query, plant=plant).out


def test_a_table_rounds_for_reading_and_shows_null(sql):
    said = sql("select efficiency, line, 1234567.891::double, 1e-7 from machine_days").out
    assert said.splitlines()[-1].split() == ["0.833333", "NULL", "1234567.89", "1e-07"]


@pytest.mark.parametrize(
    ("query", "last_line"),
    [
        ("select 'ä;' as a, 2 as a; -- twice; really", "ä;,2"),
        ("from range(10000) order by 1 desc;", "0"),
        ("select machine from machines where false", "machine"),
        (
            "pivot (select machine, failures from machine_days) on machine using sum(failures)",
            "1",
        ),
        ("describe select 1 as a", "a,INTEGER,YES,,,"),
    ],
)
def test_any_reading_statement_runs(sql, query, last_line):
    assert sql(query, "--format", "csv").out.splitlines()[-1] == last_line


def test_it_changes_nothing_and_reads_no_other_file(sql, tiny_plant, tmp_path):
    results = tiny_plant.root / "out" / "results.duckdb"
    before = results.read_bytes()
    for query in [
        "delete from machines",
        "select 1; drop table machines",
        "explain analyze delete from machines",
        f"copy machines to '{tmp_path / 'machines.csv'}'",
        f"from read_csv('{tiny_plant.root / 'logs' / 'states' / 'log.csv'}')",
        "-- nothing",
    ]:
        assert not sql(query, status=2).out
    assert results.read_bytes() == before
    assert not list(tmp_path.iterdir())


def test_json_refuses_to_lose_a_column(sql):
    assert "Rename one" in sql("select 1 as a, 2 as a", "--format", "json", status=2).err


def test_a_long_table_says_that_it_is_cut(sql):
    assert not sql("from range(1000)").err
    said = sql("from range(1000000000000)")
    assert said.out.split()[-1] == "999"
    assert "Only the first 1,000 rows" in said.err


def test_an_empty_answer_says_so(sql):
    assert sql("from machine_days where false").out == "No rows.\n"


def test_names_stay_whole_in_80_columns(sql, narrow):
    for arguments, names in [
        ((), CATALOG),
        (("from machine_days",), [column.name for column in CATALOG["machine_days"].columns]),
    ]:
        said = sql(*arguments).out
        assert max(map(len, said.splitlines())) <= 80
        assert set(names) <= set(said.split())


def test_it_needs_neither_prefect_nor_pytz(tiny_plant):
    script = (
        "import sys; sys.modules.update(prefect=None, pytz=None, pandas=None);"
        "from plantkpi.flows.cli import main; sys.exit(main(sys.argv[1:]))"
    )
    query = "select start_time from timeline where state = 'down'"
    command = [sys.executable, "-c", script, "sql", tiny_plant.root, query]
    done = subprocess.run(command, capture_output=True, check=True)
    assert b"2025-01-06 08:50:00-05:00" in done.stdout
