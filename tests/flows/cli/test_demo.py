import tomllib
from importlib.resources import files

import pytest

from plantkpi.flows.cli import main

TRUTH = tomllib.loads((files("plantkpi.data") / "demo" / "truth.toml").read_text("utf-8"))


def test_every_engine_has_a_figure_and_an_interval_in_the_demo(demo_plant):
    rows = demo_plant.rows(
        "select engine, 0 < reliability_low and reliability_low < reliability_high "
        "and reliability between reliability_low and reliability_high from line_reliability"
    )
    assert set(rows) == {(e, True) for e in ("flow", "maintenance", "batch", "order", "simulated")}


def test_the_demos_shifts_add_up(demo_plant):
    assert not demo_plant.rows(
        "select machine from machine_shifts join shifts using (shift_key) "
        "where abs(planned_minutes + planned_stop_minutes + no_data_minutes - minutes) > 1e-9"
    )


def test_the_demo_does_not_overwrite_a_folder_of_the_users(tmp_path, capsys):
    (tmp_path / "plant.toml").write_text("mine", "utf-8")
    assert main(["demo", str(tmp_path)]) == 2
    assert "already holds other files" in capsys.readouterr().err
    assert [file.read_text("utf-8") for file in tmp_path.iterdir()] == ["mine"]


def test_the_demo_warns_only_of_its_spoilt_rows(demo_plant):
    topics = demo_plant.rows("select distinct topic from data_quality where severity <> 'info'")
    assert set(topics) == {("rejected_rows",), ("unknown_states",)}


def test_the_demos_one_lasting_change_is_found(demo_plant):
    change, found = TRUTH["lasting_change"], demo_plant.row("from drifts")
    assert (found["machine"], found["measure"]) == (change["machine"], "failure_rate")
    assert abs((found["day"] - change["day"]).days) <= 1
    assert found["after"] == pytest.approx(60 / change["to"]["mtbf_minutes"], rel=0.15)


def test_a_minute_of_long_stops_costs_the_demo_more_than_one_of_short_jams(demo_plant):
    costs = dict(
        demo_plant.rows(
            "select reason, gain_per_hour / time_share from reason_gains "
            "where line = 'axle' and (station = 'weld' or station is null)"
        )
    )
    jam, torch = costs["Process / Wire feed jam"], costs["Process / Torch collision"]
    assert jam < torch < costs["Utilities / Compressed air lost"]


def test_the_demos_bottlenecks_name_the_feeders_that_they_leave_out(demo_plant):
    assert demo_plant.rows("select distinct line, note from bottlenecks order by line") == [
        ("axle", "Compared without feeder brakes, feeder hubs"),
        ("ring_gear", None),
    ]


def test_the_demos_plan_is_in_doubt(demo_plant):
    plan = demo_plant.row("from plan_forecasts where is_given")
    days = demo_plant.value(
        "select avg(good_units) from line_days "
        f"where line = 'axle' and day >= '{TRUTH['lasting_change']['day']}'"
    )
    assert plan["output_median"] == pytest.approx(days * 14 / 3, rel=0.03)  # 14 shifts
    assert 0.3 < plan["probability"] < 0.95
