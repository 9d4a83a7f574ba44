"""Small lines through `plantkpi run`, against figures worked out by hand."""

from math import exp

import pytest

from support.plants import PlantUnderTest

CONFIG = """
[plant]
timezone = "UTC"

[[lines]]
name = "logged"
demand_per_hour = 50
order_quantity = 10
[[lines.stations]]
name = "fit"
rate_per_hour = 60
feeders = [{ name = "brakes", rate_per_hour = 75 }, { name = "hubs" }]
[[lines.stations]]
name = "sound"
rate_per_hour = 60

[[lines]]
name = "fed"
demand_per_hour = 25
order_quantity = 10
batch_demand = 2
[[lines.stations]]
name = "join"
rate_per_hour = 60
mtbf_minutes = 90
mttr_minutes = 10
feeders = [{ name = "slow", rate_per_hour = 30, mtbf_minutes = 400, mttr_minutes = 100 }]
[[lines.stations]]
name = "wrap"
rate_per_hour = 60
mtbf_minutes = 1e12
mttr_minutes = 0
qualified_rate = 1

[[lines]]
name = "no budget"
demand_per_hour = 10
maintenance_budget = 0
order_quantity = 5
batch_demand = 1
target_reliability = 0.85
[[lines.stations]]
name = "lathes"
capacity = [[0, 0.01], [10, 0.29], [20, 0.7]]
repair_cost = 2.5
[[lines.stations]]
name = "oven"
capacity = [[0, 0.1], [20, 0.9]]

[[lines]]
name = "rate only"
demand_per_hour = 10
order_quantity = 5
[[lines.stations]]
name = "bare"
rate_per_hour = 20
qualified_rate = 0.5
[[lines.stations]]
name = "belt"
capacity = [[20, 1.0]]

[[lines]]
name = "all scrap"
demand_per_hour = 1
maintenance_budget = 1
order_quantity = 5
batch_demand = 1
[[lines.stations]]
name = "spoil"
rate_per_hour = 20
mtbf_minutes = 90
mttr_minutes = 10
qualified_rate = 0

[[lines]]
name = "overloaded"
demand_per_hour = 19
maintenance_budget = 1
batch_demand = 21
[[lines.stations]]
name = "press"
rate_per_hour = 20
mtbf_minutes = 90
mttr_minutes = 10
qualified_rate = 0.9

[[lines]]
name = "no buffer"
demand_per_hour = 10
failure_clock = "operation"
[[lines.stations]]
name = "first"
rate_per_hour = 60
mtbf_minutes = 100
mttr_minutes = 10
buffer_after = 0
[[lines.stations]]
name = "second"
rate_per_hour = 60
mtbf_minutes = 100
mttr_minutes = 10
"""
# Of 600 minutes: 60 down, 60 blocked, 30 starved by the main line, 45 by brakes and 27 by hubs.
FIT = [
    ("00:00", "01:00", "down", ""),
    ("01:00", "02:00", "blocked", ""),
    ("02:00", "02:30", "starved", ""),
    ("02:30", "03:00", "running", ""),
    ("03:00", "03:20", "starved", "brakes"),
    ("03:20", "04:00", "running", ""),
    ("04:00", "04:25", "starved", "brakes"),
    ("04:25", "05:00", "running", ""),
    ("05:00", "05:27", "starved", "hubs"),
    ("05:27", "10:00", "running", ""),
]
BRAKES, HUBS = 45 / 450 * 75 / 60, 27 / 405


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    rows = [
        f"fit,2025-03-03 {start},2025-03-03 {end},{state},{by}" for start, end, state, by in FIT
    ]
    return (
        PlantUnderTest(tmp_path_factory.mktemp("lines"), CONFIG)
        .states(
            *rows,
            "sound,2025-03-03 00:00,2025-03-03 10:00,running,",
            header="machine,start,end,state,starved_by",
        )
        .run()
    )


def figure(plant, line, engine):
    return plant.row(f"from line_reliability where line = '{line}' and engine = '{engine}'")


def test_feeder_formulas_from_one_day(plant):
    found = plant.rows(
        "select feeder, method, unavailability, mttr_minutes from feeder_reliability "
        "where line = 'logged' and is_used order by feeder"
    )
    assert found == [
        ("brakes", "known_speed", pytest.approx(BRAKES), pytest.approx(BRAKES * 300)),
        ("hubs", "equal_speed", pytest.approx(HUBS), pytest.approx(HUBS * 600)),
    ]


def test_corrected_feeders_and_a_machine_that_never_failed_enter_flow_and_order(plant):
    up = 0.9 * (1 - BRAKES) * (1 - HUBS)
    failures = 1 / 540 + 1 / (300 * (1 - BRAKES)) + 1 / (600 * (1 - HUBS))
    assert figure(plant, "logged", "flow")["reliability"] == pytest.approx(up)
    order = figure(plant, "logged", "order")
    assert order["reliability"] == pytest.approx(exp(-10 / up * failures))
    assert "slower" not in order["note"]


def test_a_slow_feeder_limits_its_station_and_an_order_names_it(plant):
    assert figure(plant, "fed", "flow")["reliability"] == pytest.approx(0.72)
    order = figure(plant, "fed", "order")
    assert order["reliability"] == pytest.approx(exp(-10 / 0.72 * (1 / 90 + 1 / 400)))
    assert "slower than its station: 'slow'" in order["note"]
    batch = figure(plant, "fed", "batch")
    assert (batch["required_input"], batch["reliability"]) == (2, pytest.approx(0.72))
    assert "No input reaches the target" in batch["note"]


def test_without_a_budget_the_limit_is_the_station_that_needs_repairs(plant):
    assert figure(plant, "no budget", "flow")["limiting_station"] == "oven"
    found = figure(plant, "no budget", "maintenance")
    assert found["reliability"] == pytest.approx(0.7 * 0.9)
    assert (found["limiting_station"], found["required_budget"]) == ("lathes", 2.5)


def test_a_change_that_lacks_a_key_takes_no_other_out_of_the_ranking(plant):
    gains = plant.rows(
        "select station, change, reliability_gain from improvements "
        "where line = 'no budget' and engine = 'maintenance'"
    )
    assert len(gains) == 3
    assert ("oven", "halve_repair_time", pytest.approx(0.7 * (18 / 19 - 0.9))) in gains
    assert "add_machine at 'oven'" in figure(plant, "no budget", "maintenance")["note"]


@pytest.mark.parametrize(
    ("line", "engine", "reliability", "note"),
    [
        ("no budget", "order", None, "Add rate_per_hour to 'lathes' and 'oven'"),
        ("rate only", "flow", None, "Log the states of 'bare'"),
        ("all scrap", "flow", 0, "'spoil' has a qualified rate of 0"),
        ("all scrap", "maintenance", 0, "'spoil' has a qualified rate of 0"),
        ("all scrap", "batch", 0, "'spoil' has a qualified rate of 0"),
        ("all scrap", "order", 0, "'spoil'"),
        ("all scrap", "simulated", 0, "A shift is"),
        ("overloaded", "flow", 0, "'press' must process 21.1111 an hour"),
        ("overloaded", "maintenance", 0, "No budget reaches"),
        ("overloaded", "batch", 0, "'press' can process at most 20 units"),
    ],
)
def test_a_missing_or_hopeless_figure_names_its_cause(plant, line, engine, reliability, note):
    found = figure(plant, line, engine)
    assert found["reliability"] == reliability
    assert note in found["note"]


def test_each_curve_passes_through_its_figure(plant):
    pairs = plant.rows(
        "select figure.reliability, curve.reliability as drawn from line_reliability as figure "
        "left join demand_curves as curve using (line, engine, demand) "
        "where figure.reliability is not null"
    )
    figures, on_curves = zip(*pairs, strict=True)
    assert on_curves == pytest.approx(figures)


def test_no_buffer_against_buzacotts_formula(plant):
    found = plant.value("select throughput_per_hour from line_throughput where line = 'no buffer'")
    assert found == pytest.approx(60 / (1 + 0.1 + 0.1), rel=0.015)


def test_a_share_of_simulated_shifts_is_not_shown_as_certain(plant, capsys):
    assert plant.command("whatif", "--line", "no buffer", "--set", "demand_per_hour=1") == 0
    assert "99.9" in next(
        line for line in capsys.readouterr().out.splitlines() if "interval" in line
    )
