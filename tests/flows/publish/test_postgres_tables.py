"""What the feed leaves in a real PostgreSQL server, and what it leaves alone."""

import shutil
from dataclasses import replace

import pytest

from plantkpi.flows.errors import RefreshError
from plantkpi.flows.publish import postgres_tables
from plantkpi.schemas.catalog import CATALOG, WINDOW_TABLES
from support.awkward_text import AWKWARD, with_reasons
from support.plants import PlantUnderTest

FAILURES = "select sum(failures) from axle.machine_days"


@pytest.fixture(scope="module")
def next_day(tiny_plant, tmp_path_factory):
    """The small plant a night later, with a second failure."""
    root = shutil.copytree(tiny_plant.root, tmp_path_factory.mktemp("next") / "plant")
    plant = PlantUnderTest(root, config=None)
    return plant.states("M1,2025-01-07 08:00,2025-01-07 08:05,down", name="next.csv").run()


@pytest.fixture
def fed(postgres, tiny_plant, monkeypatch):
    monkeypatch.setattr(postgres_tables, "LOCK_TIMEOUT_SECONDS", 0.3)
    postgres.feed(tiny_plant, "axle")
    return postgres


def test_every_table_and_view_equals_the_published_one(demo_plant, demo_postgres):
    names = {name: f"axle.{name}" for name in CATALOG}
    names |= {f"history.{table.name}": f"axle_history.{table.name}" for table in WINDOW_TABLES}
    for local, remote in names.items():
        table = CATALOG[local.removeprefix("history.")]
        expected = demo_plant.rows(f"from {local}")
        found = demo_postgres.rows(f"select * from {remote}")
        assert expected, local
        if table.query:
            assert sorted(found) == [pytest.approx(row, abs=1e-9) for row in sorted(expected)]
        else:
            assert _in_utc(found) == _in_utc(expected), local


def _in_utc(rows):
    # Python holds a time in the repeated autumn hour unequal to any time of another zone.
    return {
        tuple(v.timestamp() if getattr(v, "tzinfo", None) else v for v in row) for row in rows
    }, len(rows)


def test_comments_equal_the_published_ones(demo_plant, demo_postgres):
    columns = demo_postgres.rows("""
        select table_schema = 'axle', table_name, column_name, col_description(
            (table_schema || '.' || table_name)::regclass, ordinal_position::int)
        from information_schema.columns
        where table_schema like 'axle%' and table_name <> 'plantkpi_relations'
    """)
    assert set(columns) == set(
        demo_plant.rows(
            "select schema_name = 'main', table_name, column_name, comment from duckdb_columns() "
            "where not internal"
        )
    )
    for name, table in CATALOG.items():
        query = f"select obj_description('axle.{name}'::regclass, 'pg_class')"
        assert demo_postgres.value(query) == table.description


def test_text_stays_text_over_several_batches(postgres, tiny_plant, tmp_path, monkeypatch):
    monkeypatch.setattr(postgres_tables, "_BATCH_ROWS", 7)
    plain = [*AWKWARD, "", None, "carriage\rreturn", "both\r\n\\.\r\nends"]
    postgres.feed(with_reasons(tiny_plant, tmp_path, [*plain, "nul\0byte"]), "axle")
    found = postgres.rows("select reason from axle.rejected_rows order by rejection")
    assert [reason for (reason,) in found] == [*plain, "nul\ufffdbyte"]


def test_users_views_grants_and_tables_last(fed, next_day):
    fed.run(f"""
        create view public.mine as select sum(failures) from axle.machine_weeks;
        create materialized view public.kept as {FAILURES};
        create table axle.targets as select 7 as failures;
        grant usage on schema axle to {fed.reader};
        grant select on axle.machine_days, axle.machine_weeks to {fed.reader};
    """)
    fed.feed(next_day, "axle")
    assert fed.value("select * from mine") == 2
    assert fed.value("select * from kept") == 1
    fed.run("refresh materialized view kept")
    assert fed.value("select * from kept") == 2
    assert fed.value("select * from axle.targets") == 7
    assert fed.value(FAILURES, user=fed.reader) == 2
    assert fed.value("select sum(failures) from axle.machine_weeks", user=fed.reader) == 2
    assert fed.value("select count(distinct as_of) from axle_history.machine_summary") == 2


def test_readers_see_the_old_set_whole_until_the_commit(fed, next_day):
    state = f"select ({FAILURES}), (select run_id from axle.plant), count(*) from axle.runs"
    seen = set()
    with fed.connect() as reader:
        reader.execute("set lock_timeout = '1s'")
        fed.feed(next_day, "axle", lambda share: seen.update(reader.execute(state)))
        assert seen == {(1, 1, 1)}
        assert reader.execute(state).fetchall() == [(2, 2, 2)]


def test_a_long_query_neither_holds_up_the_feed_nor_loses_its_rows(fed, next_day):
    with fed.connect() as reader:
        reader.execute("begin isolation level repeatable read")
        reader.execute("select * from axle.machine_weeks")
        fed.feed(next_day, "axle")
        assert reader.execute("select count(*) from axle.runs").fetchall() == [(1,)]
    assert fed.value(FAILURES) == 2


def test_a_connection_lost_half_way_changes_nothing(fed, next_day):
    def cut(share):
        if share > 0.5:
            fed.run(
                "select pg_terminate_backend(pid, 5000) from pg_stat_activity "
                "where application_name = 'plantkpi' and datname = current_database()"
            )

    with pytest.raises(RefreshError, match=r"connection"):
        fed.feed(next_day, "axle", cut)
    assert fed.value(FAILURES) == 1


def test_a_later_release_adds_columns_and_tables_under_users_views(
    postgres, tiny_plant, next_day, monkeypatch
):
    monkeypatch.setattr(postgres_tables, "LOCK_TIMEOUT_SECONDS", 0.3)
    days, weeks = CATALOG["machine_days"], CATALOG["machine_weeks"]
    earlier = {name: table for name, table in CATALOG.items() if name != "machine_months"} | {
        "machine_days": replace(days, values=tuple(c for c in days.values if c.name != "line")),
        "machine_weeks": replace(
            weeks,
            values=tuple(c for c in weeks.values if c.name == "failures"),
            query="select machine, day as week, failures from machine_days",
        ),
    }
    with monkeypatch.context() as patch:
        patch.setattr(postgres_tables, "CATALOG", earlier)
        postgres.feed(tiny_plant, "axle")
    postgres.run("create view public.mine as select * from axle.machine_weeks")

    with postgres.connect() as reader:
        reader.execute("begin; select * from axle.machine_days")
        with pytest.raises(RefreshError, match="another session holds a lock"):
            postgres.feed(next_day, "axle")
    assert postgres.value(FAILURES) == 1

    postgres.feed(next_day, "axle")
    assert postgres.value("select failures from mine") == 2
    for view in ("machine_weeks", "machine_months"):
        assert postgres.rows(f"select line, mtbf_minutes from axle.{view}") == [(None, 25)]


def test_another_plant_of_the_same_name_is_refused_until_handed_the_schema(fed, tmp_path):
    other = PlantUnderTest(tmp_path, '[plant]\nname = "Axle"\n')
    other.states("X9,2025-01-06 08:00,2025-01-06 09:00,running").run()
    with pytest.raises(RefreshError, match=r"holds another plant.*postgres_schema") as refusal:
        fed.feed(other, "axle")
    fed.feed(other, "order")
    assert fed.value("select machine from axle.machines") == "M1"
    assert fed.value('select machine from "order".machines') == "X9"

    fed.run(str(refusal.value).split("over with: ")[1].split(";")[0])
    fed.feed(other, "axle")
    assert fed.value("select machine from axle.machines") == "X9"


def test_older_results_do_not_overwrite_newer(fed, tiny_plant, next_day):
    fed.feed(next_day, "axle")
    with pytest.raises(RefreshError, match="restored"):
        fed.feed(tiny_plant, "axle")
    assert fed.value(FAILURES) == 2


def test_one_plants_history_is_not_anothers_schema(fed, tiny_plant):
    with pytest.raises(RefreshError, match="was not made for this plant"):
        fed.feed(tiny_plant, "axle_history")


def test_a_table_that_is_not_ours_is_left_alone(postgres, tiny_plant):
    postgres.run("create table public.machines as select 'lathe' as machine")
    with pytest.raises(RefreshError, match=r"public\.machines exists"):
        postgres.feed(tiny_plant, "public")
    assert postgres.value("select * from machines") == "lathe"
    assert postgres.value("select count(*) from pg_tables where schemaname like 'public%'") == 1


def test_a_table_that_took_the_name_of_ours_is_left_alone(fed, next_day):
    fed.run("drop table axle.feeders; create table axle.feeders as select 'mine' as feeder")
    with pytest.raises(RefreshError, match=r"axle\.feeders exists"):
        fed.feed(next_day, "axle")
    fed.run("alter table axle.feeders rename to my_feeders")
    fed.feed(next_day, "axle")
    assert fed.value("select * from axle.my_feeders") == "mine"
    assert fed.value("select count(*) from axle.feeders") == 0


def test_deleting_rows_never_cascades_into_a_users_table(fed, next_day):
    fed.run("""
        create table notes (machine text references axle.machines on delete cascade);
        insert into notes values ('M1');
    """)
    with pytest.raises(RefreshError, match="foreign key"):
        fed.feed(next_day, "axle")
    assert fed.value("select * from notes") == "M1"


def test_owning_the_two_schemas_is_privilege_enough(postgres, tiny_plant):
    with pytest.raises(RefreshError, match="lacks a privilege") as refusal:
        postgres.feed(tiny_plant, "axle", user=postgres.reader)
    assert postgres.name not in str(refusal.value)

    postgres.run(f"grant create on database {postgres.name} to {postgres.reader}")
    with postgres.connect(user=postgres.reader) as connection:
        connection.execute("create schema axle; create schema axle_history")
    postgres.run(f"revoke create on database {postgres.name} from {postgres.reader}")
    postgres.feed(tiny_plant, "axle", user=postgres.reader)
    assert postgres.value(FAILURES, user=postgres.reader) == 1
    with pytest.raises(RefreshError, match="lacks a privilege"):
        postgres.feed(tiny_plant, "axle")
