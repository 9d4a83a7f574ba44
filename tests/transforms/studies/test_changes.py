"""Improvements and scenarios, against the same change made in plant.toml and closed forms."""

from copy import deepcopy

import pytest

from plantkpi.schemas.plant_file import ConfigError
from plantkpi.transforms.studies.scenario import parse_changes, study_scenario
from plantkpi.transforms.studies.study import study_line
from support.line_windows import EMPTY, line_of, row, window_of

TIMES = {"mtbf_minutes": 100, "mttr_minutes": 20}
STATIONS = [
    {"name": "turn", "machines": ["a", "b", "c"], "rate_per_hour": 11, "repair_cost": 5, **TIMES},
    {"name": "op 1.5", "rate_per_hour": 25, "qualified_rate": 0.9, "rework_to": "turn", **TIMES}
    | {"feeders": [{"name": "hubs", **TIMES}], "repair_cost": 9},
]
KEYS = {"demand_per_hour": 15, "maintenance_budget": 5, "order_quantity": 5}
KEYS |= {"batch_demand": 15, "batch_input": 18}
LINE = line_of(*STATIONS, **KEYS)


def figures(study):
    return dict(study.tables["line_reliability"]["engine", "reliability"].rows())


def edited(name, key, value):
    stations = deepcopy(STATIONS)
    part = next(each for each in [*stations, *stations[1]["feeders"]] if each["name"] == name)
    part[key] = [f"m{number}" for number in range(value)] if key == "machines" else value
    return figures(study_line(line_of(*stations, **KEYS), EMPTY))


def scenario(*settings, line=LINE, window=EMPTY):
    return study_scenario(line, window, parse_changes(line, settings))


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("turn", "mttr_minutes", 3),
        ("turn", "mtbf_minutes", 30),
        ("turn", "machines", 5),
        ("turn", "machines", 2),
        ("turn", "rate_per_hour", 17.5),
        ("turn", "repair_cost", 6),
        ("op 1.5", "qualified_rate", 0.7),
        ("op 1.5", "rework_qualified_rate", 0.2),
        ("op 1.5", "rework_share", 0.1),
        ("hubs", "mtbf_minutes", 400),
        ("hubs", "rate_per_hour", 16),
    ],
)
def test_a_scenario_against_the_edited_configuration(name, key, value):
    changed = scenario(f"{name.upper()}.{key}={value}")
    assert figures(changed.after) == pytest.approx(edited(name, key, value))
    assert figures(changed.after) != pytest.approx(figures(changed.before))


def test_improvements_against_the_edited_configuration():
    study = study_line(LINE, EMPTY)
    before, ranked = figures(study), study.tables["improvements"]
    edits = {"halve_repair_time": ("mttr_minutes", 10), "halve_defects": ("qualified_rate", 0.95)}
    assert len(ranked) == 4 * 6
    for each in ranked.to_dicts():
        more = ("machines", 4 if each["station"] == "turn" else 2)
        after = edited(each["feeder"] or each["station"], *edits.get(each["change"], more))
        gain = after[each["engine"]] - before[each["engine"]]
        assert each["reliability_gain"] == pytest.approx(gain, abs=1e-8)
    assert all(
        g["reliability_gain"].is_sorted(descending=True) for _, g in ranked.group_by("engine")
    )


def test_a_shorter_repair_beats_the_log_and_leaves_its_setups():
    states = {"station": "cut", "machine": "cut", "running_minutes": 360, "failures": 2}
    states |= {"down_minutes": 60, "setup_minutes": 60}
    capacity = [
        {"station": "cut", "start": 0, "end": 6, "machines_up": 1},
        {"station": "cut", "start": 6, "end": 8, "machines_up": 0},
    ]
    window = window_of(machines=[states], capacity=capacity)
    stations = {"name": "cut", "rate_per_hour": 9}, {"name": "x", "capacity": [[9, 1]]}
    changed = scenario(
        "cut.mttr_minutes=15", line=line_of(*stations, demand_per_hour=5), window=window
    )
    assert changed.former == {"cut": {"mttr_minutes": 30}}
    assert figures(changed.after)["flow"] == pytest.approx(360 / 450)
    listed = row(changed.before, "improvements", change="halve_repair_time")
    assert listed["reliability_gain"] == pytest.approx(360 / 450 - 360 / 480)


def test_a_bare_distribution_gains_a_machine_of_the_size_of_its_steps():
    binomial = [[0, 0.01], [50, 0.18], [100, 0.81]]
    study = study_line(line_of({"name": "cut", "capacity": binomial}, demand_per_hour=100), EMPTY)
    gains = dict(study.tables["improvements"]["change", "reliability_gain"].rows())
    assert gains == pytest.approx(
        {"add_machine": 0.18 * 0.9, "halve_repair_time": (18 / 19) ** 2 - 0.81}
    )


def test_the_lines_own_keys_can_change_and_start_an_engine():
    changed = scenario("demand_per_hour=1", "line.order_quantity=2", line=line_of(*STATIONS))
    assert figures(changed.before) == {}
    assert set(figures(changed.after)) == {"flow", "order"}
    assert figures(changed.after)["flow"] == pytest.approx((1 - 6**-3) * (5 / 6) ** 2)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("turn.mttr_minutes", "STATION.KEY=VALUE"),
        ("trun.mttr_minutes=1", "Did you mean 'turn'"),
        ("turn.mttr=1", "mttr_minutes"),
        ("hubs.qualified_rate=1", "cannot be set on a feeder"),
        ("mttr_minutes=1", "Name the station"),
        ("turn.capacity=1", "Edit a copy"),
        ("turn.qualified_rate=98", "less than or equal to 1"),
        ("turn.rate_per_hour=nan", "finite"),
        ("turn.buffer_after=2.5", "integer"),
        ("turn.machines=0", "greater than 0"),
        ("turn.rework_share=0.5", "no rework_to"),
        ("batch_rule=other", "'physical' or 'published'"),
    ],
)
def test_a_wrong_setting_says_what_to_do(setting, message):
    with pytest.raises(ConfigError, match=message):
        scenario(setting)
