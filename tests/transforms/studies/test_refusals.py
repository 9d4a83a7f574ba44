"""What an engine refuses becomes a note. Any other error is a bug, and fails the refresh."""

from dataclasses import replace

import pytest

from plantkpi import reliability
from plantkpi.reliability import simulation
from plantkpi.transforms.studies.engines.simulated import Simulation
from plantkpi.transforms.studies.estimate import simulator
from plantkpi.transforms.studies.study import study_line
from support.line_windows import EMPTY, line_of, row, window_of
from support.plants import PlantUnderTest

TIMES = {"rate_per_hour": 60, "mtbf_minutes": 90, "mttr_minutes": 10}
DEMANDS = {"demand_per_hour": 40, "maintenance_budget": 5, "batch_demand": 5, "order_quantity": 5}
ENGINES = ["batch", "flow", "maintenance", "order", "simulated"]
FED = {"feeders": [{"name": "hubs", **TIMES}]}


@pytest.fixture(autouse=True)
def short_runs(monkeypatch):
    for name in ("THROUGHPUT", "CALIBRATION", "IMPROVEMENTS", "SENSITIVITY", "RESAMPLES"):
        monkeypatch.setattr(simulator, name, replace(getattr(simulator, name), hours=64))


def study(window=EMPTY, cut=(), pack=(), **keys):
    usual = {**TIMES, "repair_cost": 3, "buffer_after": 2}
    stations = ({"name": "cut", **usual, **dict(cut)}, {"name": "pack", **usual, **dict(pack)})
    return study_line(line_of(*stations, **DEMANDS | keys), window)


def starved(minutes=10):
    place = {"station": "cut", "starved_by": "hubs"}
    return window_of(
        machines=[
            {"station": "cut", "machine": "cut", "running_minutes": 360, "starved_minutes": 120}
        ],
        starvations=[place | {"starved_minutes": 120, "starvations": 12}],
        starvation_lengths=[place | {"minutes": minutes}] * 12,
    )


def all_day(state):
    machine = {"station": "cut", "machine": "cut", f"{state}_minutes": 480}
    up = 0 if state in ("down", "setup") else 1
    return window_of(
        3,
        machines=[machine],
        capacity=[{"station": "cut", "start": 0, "end": 8, "machines_up": up}],
    )


def raising(error):
    def broken(*arguments, **keys):
        raise error

    return broken


@pytest.mark.parametrize("kind", [ValueError, ZeroDivisionError])
@pytest.mark.parametrize(
    ("owner", "name"),
    [
        (reliability, "flow_curve"),
        (reliability, "minimal_vectors"),
        (reliability, "batch_curve"),
        (reliability, "order_curve"),
        (simulation, "calibrate"),
        (simulation, "simulate"),
        (Simulation, "rank_improvements"),
        (Simulation, "add_sensitivity"),
    ],
)
@pytest.mark.filterwarnings("ignore:overflow:RuntimeWarning")
def test_a_bug_in_any_part_of_a_study_is_raised(monkeypatch, owner, name, kind):
    monkeypatch.setattr(owner, name, raising(kind("a bug")))
    # The usual ways to say "never" and "no limit" excuse nothing.
    with pytest.raises(kind, match="a bug"):
        study(starved(), FED, {"mtbf_minutes": 1e300}, maintenance_budget=1e300)


def test_an_impossible_value_that_we_pass_to_the_library_is_a_bug(monkeypatch):
    monkeypatch.setattr("plantkpi.transforms.studies.estimate.inputs.at", lambda *_: 1.5)
    with pytest.raises(ValueError, match="Give a share from 0 to 1"):
        study()


def test_a_bug_fails_the_refresh_and_the_last_results_stand(tmp_path, monkeypatch, capsys):
    config = """
        [plant]
        timezone = "UTC"
        [[lines]]
        name = "line"
        demand_per_hour = 40
        stations = [{ name = "cut", capacity = [[0, 0.25], [60, 0.75]] }]
    """
    plant = PlantUnderTest(tmp_path, config).run()
    monkeypatch.setattr(reliability, "flow_curve", raising(ValueError("a bug")))
    plant.run("--full-refresh", status=3)
    assert "Unexpected ValueError: a bug" in capsys.readouterr().err
    assert plant.value("select reliability from line_reliability where engine = 'flow'") == 0.75


ODD_PLANTS = {
    "no yield": {"cut": {"qualified_rate": 0}},
    "no yield after rework": {"pack": {"qualified_rate": 0, "rework_to": "cut"}},
    "no capacity": {"cut": {"capacity": [[0, 1]]}},
    "no failures": {"window": all_day("running"), "pack": {"mttr_minutes": 0}},
    **{f"always {state}": {"window": all_day(state)} for state in ("down", "setup", "blocked")},
    "huge demands": dict.fromkeys(DEMANDS, 10**15),
    "tiny demands": {"demand_per_hour": 1e-9, "order_quantity": 1e-9, "batch_hours": 1e-9},
    "no budget, and certainty": {"maintenance_budget": 0, "target_reliability": 1},
    "repairs that cost next to nothing": {key: {"repair_cost": 1e-9} for key in ("cut", "pack")},
    "a last station that takes no time": {"pack": {"rate_per_hour": 1e12}},
    "a yield at the edge of a float": {"cut": {"qualified_rate": 5e-324, "rate_per_hour": 1}},
}


@pytest.mark.parametrize("plant", ODD_PLANTS)
def test_an_odd_plant_gets_a_figure_or_a_reason_from_each_engine(plant):
    figures = study(**ODD_PLANTS[plant]).tables["line_reliability"].to_dicts()
    assert [figure["engine"] for figure in figures] == ENGINES
    for figure in figures:
        assert figure["note"] if figure["reliability"] is None else 0 <= figure["reliability"] <= 1
        assert "could not be computed" not in (figure["note"] or "")


MANY = [
    {"name": f"s{n}", **TIMES, "buffer_after": 0, "machines": [f"{n}-{m}" for m in range(1000)]}
    for n in range(9)
]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("plant", "engine", "reason"),
    [
        ({"cut": {"rate_per_hour": 1e-6}}, "simulated", "the shortest useful run takes"),
        ({"window": replace(EMPTY, shift_minutes=0.5)}, "simulated", "a minute or more"),
        ({"batch_input": 10**6}, "batch", "above the limit of 50,000 units"),
        ({"demand_per_hour": 1e308}, "simulated", "demand_per_hour is too large"),
        ({"order_quantity": 1e308}, "order", "order_quantity is too large"),
        ({"cut": {"rate_per_hour": 1e308}}, "flow", "rate_per_hour of 'cut' is too large"),
        (
            {"window": starved(), "cut": FED | {"rate_per_hour": 1e308, "machines": ["cut", "b"]}},
            "flow",
            "rate_per_hour of 'cut' is too large",
        ),
    ],
)
def test_a_value_that_an_engine_cannot_take_is_a_note(plant, engine, reason):
    assert reason in row(study(**plant), "line_reliability", engine=engine)["note"]


def test_too_many_machines_to_simulate_are_a_note():
    slow = {"name": "slow", **TIMES}
    line = line_of(*({**each, "mttr_minutes": 0} for each in MANY), slow)
    assert "at most 8,192 machines" in row(study_line(line, EMPTY), "line_throughput")["note"]


def test_starvations_that_outlast_the_window_are_a_note_on_the_calibration():
    found = row(study(starved(minutes=100), FED), "feeder_reliability", method="calibrated")
    assert "no longer than planned_hours" in found["note"]
