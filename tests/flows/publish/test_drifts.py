"""One plant in which each machine changes, or only seems to, on a known day."""

from datetime import date, datetime, timedelta

import pytest

from support.plants import PlantUnderTest

FIRST, CHANGE = datetime(2024, 3, 1, 6), date(2024, 3, 21)
CONFIG = """
sources = [
    { kind = "states", path = "logs/states.csv" },
    { kind = "counts", path = "logs/counts.csv" },
    { kind = "inspections", path = "logs/inspections.csv" },
    { kind = "totals", path = "logs/totals.csv", gaps = "running", duration_unit = "minutes" },
]
shifts = [{ name = "day", start = "06:00", end = "14:00" }]
rates = [
    { station = "mixer", product = "a", rate_per_hour = 60 },
    { station = "mixer", product = "b", rate_per_hour = 40 },
    { station = "lathe", rate_per_hour = 60 },
    { station = "drill", rate_per_hour = 60 },
    { station = "drill", rate_per_hour = 80, from = 2024-03-21 },
]
[plant]
timezone = "UTC"
[[lines]]
name = "timed"
demand_per_hour = 45
stations = [
    { name = "cut", rate_per_hour = 60, buffer_after = 1 },
    { name = "pack", rate_per_hour = 62 },
]
[[lines]]
name = "totalled"
stations = [{ name = "press", rate_per_hour = 60 }]
"""


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    states, counts, inspections, totals = [], [], [], []
    for number in range(40):
        start, is_later = FIRST + timedelta(number), number >= 20
        noon = start + timedelta(hours=6)

        def log(machine, *stops, start=start):
            at = 0
            for begin, minutes, reason in (*stops, (480, 0, "")):
                for end, state in ((begin, "running,"), (begin + minutes, f"down,{reason}")):
                    if end > at:
                        times = (start + timedelta(minutes=each) for each in (at, end))
                        states.append(",".join([machine, *map(str, times), state]))
                    at = end

        jams = [(30 + 50 * n, 15, "jam") for n in range(1 if is_later else 8)]
        log("cut", *jams)
        log("pack", (20, 8, "film"), (220, 8, "film"), (455, 8, "film"))
        log("oven", *((30 + 90 * n, 30 if is_later else 10, "heat") for n in range(4)))
        log("saw", (0, 480, "motor") if 20 <= number < 36 else (60, 10, "blade"))
        for machine in ("mixer", "lathe", "drill"):
            log(machine)
        made = {
            "cut": 480 - 15 * len(jams),
            "pack": 450 - 15 * len(jams),
            "lathe": 384 if is_later else 432,
            "drill": 432,
            "counter": 700 if is_later else 1000,
        }
        counts += [f"{machine},{noon},{units}," for machine, units in made.items()]
        counts.append(f"mixer,{noon}," + ("256,b" if is_later else "456,a"))
        inspections.append(f"lathe,{noon}," + ("180,20" if is_later else "196,4"))
        totals.append(f"press,{start.date()},day,down," + ("120,12" if is_later else "30,3"))
        totals.append(f"mill,{start.date()},day,down,{24 if is_later else 96},")
    plant = PlantUnderTest(tmp_path_factory.mktemp("drifts"), CONFIG)
    plant.write("states.csv", "machine,start,end,state,reason", *states)
    plant.write("counts.csv", "machine,time,count,product", *counts)
    plant.write("inspections.csv", "station,time,passed,failed", *inspections)
    plant.write("totals.csv", "machine,time,shift,state,duration,stops", *totals)
    plant.run()
    return plant


def test_changes_and_nothing_else(plant):
    frame = plant.frame("from drifts")
    found = {
        (row[0], row[1]): row[2:] for row in frame["machine", "measure", "before", "after"].rows()
    }
    expected = {
        ("cut", "failure_rate"): (8 / 6, 60 / 465),
        ("oven", "repair_time"): (10, 30),
        ("lathe", "speed"): (0.9, 0.8),
        ("lathe", "yield"): (0.98, 0.9),
        ("counter", "output"): (1000, 700),
        ("press", "failure_rate"): (3 / 7.5, 2),
        ("mill", "down_share"): (0.2, 0.05),
    }
    assert found == {key: pytest.approx(levels) for key, levels in expected.items()}
    assert set(frame["day"]) == {CHANGE}
    assert set(frame.filter("is_better")["machine"]) == {"cut", "mill"}


def test_the_sentence(plant):
    assert plant.value("select summary from drifts where measure = 'yield'") == (
        "From 2024-03-21, 'lathe' has a yield of 90.0 %, against 98.0 % before."
    )


def test_totals_are_forecast_as_they_are_now(plant):
    query = "select throughput_per_hour from line_throughput where line = 'totalled'"
    assert plant.value(query) == pytest.approx(60 * 360 / 480, rel=0.02)


def test_what_was_fixed_is_not_recommended(plant):
    assert plant.value("select reason from reason_gains where rank = 1") == "film"
    flow = plant.frame("from improvements where engine = 'flow' order by rank")
    assert flow["station"].unique(maintain_order=True).to_list() == ["pack", "cut"]
    assert flow.filter(station="cut")["note"].str.contains("2024-03-21", literal=True).all()
    assert set(flow.filter(station="pack")["note"]) == {None}
