"""What keeps the report small must not change what it says."""

import shutil
from base64 import b64decode

import duckdb
import numpy as np
import pytest

from plantkpi.flows.publish.published import open_results
from plantkpi.flows.publish.report import render_report
from plantkpi.flows.publish.report.areas import read_areas
from plantkpi.flows.publish.report.timeline import read_timeline
from support.plants import PlantUnderTest


def sliced_minutes(plant, timezone):
    with open_results(plant.root / "out" / "results.duckdb") as results:
        timeline = read_timeline(results, timezone)
    return timeline, {
        (machine, state): np.frombuffer(b64decode(strip), "<u2") / 1000 * timeline.slice_minutes
        for machine, states in timeline.machines.items()
        for state, strip in states.items()
    }


def altered(plant, folder, statements):
    copy = shutil.copy(plant.root / "out" / "results.duckdb", folder / "altered.duckdb")
    with duckdb.connect(copy) as connection:
        connection.execute(statements)
    return copy


def test_slices_add_up_to_the_timelines_minutes(demo_plant):
    timeline, strips = sliced_minutes(demo_plant, "America/Detroit")
    published = demo_plant.rows(
        f"select machine, state, sum(minutes) from timeline where day = '{timeline.day}' "
        "group by all"
    )
    assert {key: strip.sum() for key, strip in strips.items()} == pytest.approx(
        {(machine, state): minutes for machine, state, minutes in published}, abs=0.1
    )


def test_a_stop_of_a_second_keeps_its_place_on_the_day_that_the_clocks_go_forward(tmp_path):
    plant = PlantUnderTest(tmp_path, '[plant]\ntimezone = "Europe/Berlin"\n').states(
        "M1,2025-03-30 00:00:00,2025-03-30 12:00:00,running",
        "M1,2025-03-30 12:00:00,2025-03-30 12:00:01,down",
    )
    timeline, strips = sliced_minutes(plant.run(), "Europe/Berlin")
    (stop,) = np.flatnonzero(strips["M1", "down"])
    assert timeline.clock[stop] == "12:00"
    assert stop * timeline.slice_minutes == 11 * 60
    assert (pytest.approx(11 / 23), "12:00") in timeline.ticks


def test_a_thinned_curve_stays_within_half_a_point(demo_plant, tmp_path):
    results = altered(
        demo_plant,
        tmp_path,
        """delete from demand_curves;
        insert into demand_curves by name
        select 'axle' as line, 'batch' as engine, range as demand,
            exp(-range / 9000) * if(range > 7777, 0.5, 1) as reliability
        from range(1, 50000)""",
    )
    with open_results(results) as tables:
        (points,) = (c["points"] for c in read_areas(tables)[0].curves if c["curve"] == "batch")
    demands = np.arange(1, 50000)
    truth = np.exp(-demands / 9000) * np.where(demands > 7777, 0.5, 1)
    assert len(points) <= 402
    assert np.abs(np.interp(demands, *np.transpose(points)) - truth).max() < 0.005


def multiplied(demo_plant, folder, times, seconds):
    """The demo many times over, with a year of days and a change of state every few seconds."""
    statements = [
        f"""create or replace table timeline as
        select machine, day, opens + interval ({seconds} * range) second as start_time,
            start_time + interval {seconds} second as end_time,
            ['running', 'down', 'setup', 'idle', 'blocked', 'starved', 'planned_stop', 'no_data']
                [(hash(machine, range) % 8)::int + 1] as state, 'jam' as reason
        from machines, range({86_400 // seconds}),
            (select as_of as day, as_of::timestamptz as opens from plant)"""
    ]
    for table, day in (
        *((table, "day") for table in ("station_days", "line_shifts", "bottlenecks")),
        *((f"history.{table}", "as_of") for table in ("line_reliability", "line_forecasts")),
    ):
        statements.append(
            f"insert into {table} select * exclude (range) replace ({day} - range::int as {day}) "
            f"from {table}, range(1, 366) where {day} = (select as_of from plant)"
        )
    statements.append("update plant set window_start = as_of - 365")
    named = demo_plant.rows(
        "select schema_name || '.' || table_name, list(column_name) from duckdb_columns() "
        "join duckdb_tables() using (database_name, schema_name, table_name) "
        "where column_name in ('line', 'station', 'machine', 'feeder', 'rework_to') group by 1"
    )
    for table, columns in named:
        renamed = ", ".join(f"{column} || range as {column}" for column in columns)
        statements.append(
            f"insert into {table} select * exclude (range) replace ({renamed}) "
            f"from {table}, range({times - 1})"
        )
    return altered(demo_plant, folder, ";".join(statements))


def test_twenty_six_lines_of_208_busy_machines_and_a_year_stay_under_5_mb(demo_plant, tmp_path):
    report = render_report(multiplied(demo_plant, tmp_path, 13, 20))
    assert report.count('class="strip"') == 208
    assert report.count('class="card headlines"') == 26
    assert len(report.encode("utf-8")) < 5_000_000


def test_a_hundred_lines_all_keep_their_meeting_and_say_what_is_left_out(demo_plant, tmp_path):
    report = render_report(multiplied(demo_plant, tmp_path, 50, 600))
    assert len(report.encode("utf-8")) < 5_000_000
    for part in ("headlines", "last-day", "outlook", "fixes"):
        assert report.count(f'class="card {part}"') == 100
    shown = report.count('class="evidence"')
    assert 0 < shown < 100
    assert f"the evidence for only {shown} of its 100 sections" in report


def test_thousands_of_machines_in_no_line_are_listed_from_the_worst(tiny_plant, tmp_path):
    copies = """insert into machine_summary select * exclude (range) replace (
        'copy ' || range as machine, range / 10000 as efficiency
    ) from machine_summary, range(5000)"""
    report = render_report(altered(tiny_plant, tmp_path, copies))
    assert "<th>copy 299<" in report and "<th>copy 300<" not in report
    assert "The tables have 4,701 more." in report


def test_the_plan_most_at_risk_is_found_behind_many_others(demo_plant, tmp_path):
    plans = """insert into plan_forecasts select * exclude (range) replace (
        'order ' || range as plan, range as sequence, if(range = 30, 0.07, 0.9) as probability
    ) from plan_forecasts, range(2, 41) where is_given"""
    report = render_report(altered(demo_plant, tmp_path, plans))
    assert "chance for order 30" in report
    assert "plan_forecasts has 27 more" in report
