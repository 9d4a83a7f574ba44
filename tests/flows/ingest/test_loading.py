"""Night after night: late files, corrections, overwritten exports, archives and `forget`."""

import os
import shutil
from datetime import date

import duckdb
import polars as pl
import pytest

from plantkpi.flows.ingest import loading, parsing
from plantkpi.flows.refresh import steps
from support.plants import PlantUnderTest, assert_same_tables

DOWN = "select day(day), down_minutes from machine_days where down_minutes > 0"
MAPPED = '[plant]\n{plant}\n[[sources]]\nkind = "states"\npath = "{path}"\nstates = {{ {states} }}'


def stop(day, start="10:00", end="11:00", machine="m", state="down"):
    return f"{machine},2024-03-{day:02} {start},2024-03-{day:02} {end},{state}"


@pytest.fixture
def plant(tmp_path):
    return PlantUnderTest(tmp_path / "plant")


def remove(plant, name):
    (plant.root / "logs" / name).unlink()


def test_running_twice_changes_nothing_and_opens_no_log(plant, monkeypatch):
    plant.states(stop(4), stop(5), "m,never,,down").run()
    before = plant.tables(but=("runs", "plant"))
    monkeypatch.setattr(steps, "parse_file", None)
    assert_same_tables(plant.run().tables(but=("runs", "plant")), before)
    assert plant.rows("select status, files_read from runs") == [("done", 1), ("done", 0)]


def test_a_touched_file_is_not_loaded_again_but_a_disguised_change_is(plant):
    file = plant.states(stop(4)).run().root / "logs/states/log.csv"
    file.touch()
    stamp = file.stat()
    plant.run().states(stop(4, end="11:30"))
    os.utime(file, ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    assert plant.run().rows(DOWN) == [(4, 90)]
    assert plant.rows("select files_read from runs")[:2] == [(1,), (0,)]


def test_rows_read_are_loaded_rejected_or_filtered(plant):
    plant.configure(
        '[plant]\n[[sources]]\nkind = "states"\npath = "logs/*/*"\nwhere = { machine = "m" }'
    )
    plant.states(stop(4), stop(5), stop(6, machine="x"), stop(7, "12:00", "11:00")).run()
    assert plant.rows("select rows_read, rows_loaded, rows_rejected, rows_filtered from files") == [
        (4, 2, 1, 1)
    ]
    assert plant.rows("select file, line_number, row_text from rejected_rows") == [
        ("logs/states/log.csv", 5, stop(7, "12:00", "11:00"))
    ]


def test_a_correction_replaces_rows_and_mends_rejects(plant):
    plant.states(stop(4), stop(4, "10:00", "10:05", "typo"), stop(5), "m,5 Marhc,,down", stop(6))
    plant.run().states(stop(4), stop(6, end="10:10")).run()
    assert plant.rows(DOWN) == [(4, 60), (6, 10)]
    assert plant.rows("from rejected_rows") == []
    assert len(list((plant.root / "out/warehouse.originals").iterdir())) == 1


def test_an_export_overwritten_each_night_keeps_earlier_nights(plant):
    plant.states(stop(4), stop(4, "20:00", "21:00"), stop(4, "22:00", "22:30", state="?")).run()
    # This export opens with another machine's long row from the day before.
    plant.states("other,2024-03-04 06:00,2024-03-05 09:00,running", stop(5)).run()
    assert plant.rows(DOWN) == [(4, 120), (5, 60)]
    assert plant.rows("select rows_loaded, rows_stored from files") == [(2, 4)]
    assert plant.value("select count(*) from rejected_rows") == 1


def test_identical_parts_in_one_file_count_but_not_twice_for_two_files(plant):
    part, header = "s,2024-03-04 10:00,pass", "station,time,result"
    plant.write("inspections/a.csv", header, part, part, "s,2024-03-04 11:00,fail")
    plant.write("inspections/b.csv", header, part, part, part)
    for name in "ab":
        plant.write(f"counts/{name}.csv", "machine,time,count", *["s,2024-03-04 10:00,5"] * 2)
    assert plant.run().rows("select passed, failed, units_made from station_days") == [(3, 1, 10)]


def test_changed_settings_reach_rows_whose_files_are_gone(plant):
    plant.configure(MAPPED.format(plant="", path="logs/states/*", states='A = "down"'))
    plant.states(stop(4, state="A"), stop(5, state="A"), stop(6, state="B")).run()
    plant.archive_logs()
    assert plant.run("--full-refresh").rows(DOWN) == [(4, 60), (5, 60)]

    zone = 'timezone = "Asia/Tokyo"'
    plant.configure(
        MAPPED.format(plant=zone, path="logs/states/*", states='A = "idle", B = "down"')
    )
    assert plant.run().rows(DOWN) == [(6, 60)]
    assert plant.value("select hour(local_start) from timeline where state = 'down'") == 10
    assert plant.rows("select is_present, rows_rejected from files") == [(False, 0)]


def test_rows_stay_when_new_settings_cannot_read_their_file(plant):
    plant.configure(MAPPED.format(plant="", path="logs/states/*", states='A = "down"'))
    plant.states(stop(4, state="A")).run()
    plant.configure(MAPPED.format(plant="", path="logs/states/*", states='Z = "down"'))
    assert plant.run(status=1).run(status=1).rows(DOWN) == [(4, 60)]
    remove(plant, "states/log.csv")
    assert plant.run().rows(DOWN) == [(4, 60)]
    assert plant.value("select count(*) from data_quality where topic = 'outdated_rows'") == 1


def test_rows_stay_when_the_originals_are_lost(plant):
    plant.states(stop(4)).states(stop(5), name="gone.csv").run()
    remove(plant, "states/gone.csv")
    shutil.rmtree(plant.root / "out/warehouse.originals")
    assert plant.run("--full-refresh").rows(DOWN) == [(4, 60), (5, 60)]
    assert plant.rows("select subject from data_quality where topic = 'outdated_rows'") == [
        ("logs/states/gone.csv",)
    ]


def test_results_that_someone_has_changed_are_not_built_upon(plant):
    plant.states(stop(4), stop(5)).run()
    with duckdb.connect(plant.root / "out/results.duckdb") as results:
        results.execute("update machine_days set down_minutes = 1")
    assert plant.run().rows(DOWN) == [(4, 60), (5, 60)]


def test_a_source_that_is_moved_or_removed_keeps_its_rows(plant):
    plant.states(stop(4)).run()
    plant.configure(MAPPED.format(plant="", path="logs/**/*.csv", states='down = "setup"'))
    assert plant.run().rows("select down_minutes, setup_minutes from machine_days") == [(0, 60)]
    plant.configure('[plant]\n[[sources]]\nkind = "counts"\npath = "elsewhere/*"')
    assert plant.run().value("select setup_minutes from machine_days") == 60
    topics = {topic for (topic,) in plant.rows("select topic from data_quality")}
    assert topics >= {"retired_source", "no_files"}


def test_a_refused_file_stops_no_other_and_is_tried_again(plant, capsys):
    plant.states(stop(4)).states(stop(5, state="E7"), stop(6, state="E7"), name="new.csv")
    assert plant.run(status=1).rows(DOWN) == [(4, 60)]
    assert "logs/states/new.csv was refused" in capsys.readouterr().err
    assert plant.rows("select status from files") == [("loaded",), ("refused",)]
    plant.configure(
        MAPPED.format(plant="", path="logs/states/*", states='E7 = "down", down = "down"')
    )
    assert plant.run().rows(DOWN) == [(4, 60), (5, 60), (6, 60)]
    assert plant.rows("select status from runs") == [("partial",), ("done",)]


def test_a_damaged_new_version_loses_nothing(plant):
    plant.states(stop(4)).run().write("states/log.csv", "what,is,this", "1,2,3")
    assert plant.run(status=1).rows(DOWN) == [(4, 60)]


def test_day_or_month_first_is_settled_by_the_sources_other_files(plant):
    plant.states("m,04/03/2024 10:00,04/03/2024 11:00,down", name="a.csv").run(status=1)
    plant.states("m,13/03/2024 10:00,13/03/2024 11:00,down", name="b.csv").run()
    remove(plant, "states/b.csv")
    plant.states("m,05/03/2024 10:00,05/03/2024 11:00,down", name="c.csv").run()
    assert plant.rows(DOWN) == [(4, 60), (5, 60), (13, 60)]


def test_forget_takes_a_files_rows_out(plant, capsys):
    plant.states(stop(4)).states(stop(9), name="wrong.csv").run()
    assert plant.command("forget", "wrnog.csv") == 2
    remove(plant, "states/wrong.csv")
    assert plant.command("forget", "wrong.csv") == 0
    assert plant.rows(DOWN) == [(4, 60)]
    assert plant.rows("select as_of from machine_summary") == [(date(2024, 3, 4),)]
    assert plant.rows("select file from files") == [("logs/states/log.csv",)]


def test_as_of_backfills_history_without_taking_the_tables_back(plant):
    plant.states(stop(4), stop(5), stop(6)).run("--as-of", "2024-03-05")
    assert plant.rows(DOWN) == [(4, 60), (5, 60)]
    plant.run().run("--as-of", "2024-03-04")
    assert plant.rows("select day(as_of), failures from machine_summary") == [(6, 3)]
    history = pl.read_parquet(plant.root / "out/parquet/history/machine_summary.parquet")
    assert sorted(history["failures"]) == [1, 2, 3]
    assert plant.rows("select day(as_of), failures from history.machine_summary order by 1") == [
        (4, 1),
        (5, 2),
        (6, 3),
    ]


def test_logs_in_a_default_place_that_no_source_reads_are_reported(plant):
    plant.configure(MAPPED.format(plant="", path="logs/states/*", states="")).states(stop(4))
    plant.write("counts/a.csv", "machine,time,count", "m,2024-03-04 10:00,5").run()
    assert plant.rows("select subject from data_quality where topic = 'unread_files'") == [
        ("logs/counts/*",)
    ]


def test_files_follow_their_source_when_sources_are_split_or_joined(plant):
    def sources(*tables):
        written = (f'[[sources]]\nkind = "counts"\npath = "logs/{p}"\n{key}\n' for p, key in tables)
        return plant.configure("[plant]\n" + "".join(written)).run()

    for day, name in enumerate(["a1", "b1", "b2"], 4):
        plant.write(f"{name}.csv", "machine,time,count", f"{name[0]},2024-03-0{day} 02:00,5")
    made = "select station, day(day), units_made from station_days"
    as_written = sources(("*", "")).rows(made)
    assert as_written == [("a", 4, 5), ("b", 5, 5), ("b", 6, 5)]
    remove(plant, "b1.csv")
    sources(("a*", ""), ("b*", 'timezone = "Asia/Tokyo"'))
    assert plant.rows(made) == [("a", 4, 5), ("b", 4, 5), ("b", 5, 5)]
    assert sources(("*", "")).rows(made) == as_written
    sources(*(("*", f'where = {{ machine = "{name}" }}') for name in "ab"))
    assert plant.rows(made) == as_written
    assert sources(("*", "")).rows(made) == as_written


def test_a_new_source_reads_every_stored_night_of_an_overwritten_export(plant):
    source = '[[sources]]\nkind = "{}"\npath = "logs/*.csv"\n'.format
    plant.configure("[plant]\n" + source("counts"))
    plant.write("gone.csv", "machine,time,count", "m,2024-03-03 02:00,7")
    for day in (4, 5, 6):
        header = "machine,time,count,passed,failed"
        plant.write("export.csv", header, f"m,2024-03-0{day} 02:00,9,{day},1").run()
    remove(plant, "gone.csv")
    plant.configure("[plant]\n" + source("counts") + source("inspections"))
    for _ in range(2):
        passed = plant.run().rows("select day(day), passed from station_days where passed > 0")
        assert passed == [(4, 4), (5, 5), (6, 6)]
        assert plant.rows("from data_quality where severity = 'error'") == []
        assert plant.rows("select kind from files where file = 'logs/gone.csv'") == [("counts",)]
    assert plant.value("select files_read from runs order by run_id desc limit 1") == 0


def test_files_are_stored_in_parts_whichever_columns_they_fill(plant, monkeypatch):
    for module in (parsing, loading):
        monkeypatch.setattr(module, "PART_ROWS", 3)
    source = '[[sources]]\nkind = "counts"\npath = "logs/*.csv"\ncolumns = { id = "no" }\n'
    header = "machine,time,count,product,no"
    # The id 0 comes again in the second part of its file, and the later row stands.
    rows = (f"a,2024-03-04 0{at}:00,{2**at},bolt,{at % 4}" for at in range(5))
    plant.configure("[plant]\n" + source).write("a.csv", header, *rows)
    plant.write("b.csv", header, "b,2024-03-04 01:00,7,,", "b,2024-03-04 02:00,9,,").run()
    assert plant.rows("select station, units_made from station_days") == [("a", 30), ("b", 16)]
