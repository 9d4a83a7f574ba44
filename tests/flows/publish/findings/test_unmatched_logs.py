"""Logs that leave a figure in doubt: one small plant, with a station for each case."""

import pytest

from support.plants import PlantUnderTest

CONFIG = """
shifts = [
    { name = "early", start = "06:00", end = "14:00" },
    { name = "late", start = "14:00", end = "22:00" },
]
sources = [
    { kind = "states", path = "logs/states.csv" },
    { kind = "states", path = "logs/stops.csv", gaps = "running" },
    { kind = "counts", path = "logs/counts.csv" },
    { kind = "counts", path = "logs/unsaid.csv", cumulative = true },
    { kind = "counts", path = "logs/closing.csv", cumulative = true, time_marks = "end" },
    { kind = "inspections", path = "logs/binned.csv" },
    { kind = "inspections", path = "logs/scrap.csv", columns = { result = "", failed = "count" } },
    { kind = "inspections", path = "logs/samples.csv" },
    { kind = "inspections", path = "logs/steps.csv", columns = { serial = "part" } },
]
[plant]
stale_after_days = 0
[[lines]]
name = "sampled"
stations = [{ name = "press" }, { name = "gauge" }]
[[lines]]
name = "all"
"""
PAIRS = ("totalled", "uncounted", "unlogged", "sound", "skewed", "even")
MACHINES = [f"{station}{n}" for station in PAIRS for n in (1, 2)]
DAYS = ("2026-03-02", "2026-03-03")


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    stations = "".join(
        f'[[lines.stations]]\nname = "{s}"\nmachines = ["{s}1", "{s}2"]\nrate_per_hour = 60\n'
        for s in PAIRS
    )
    plant = PlantUnderTest(tmp_path_factory.mktemp("unmatched"), CONFIG + stations)
    days = [(machine, day) for machine in MACHINES for day in DAYS]
    plant.write(
        "states.csv",
        "machine,start,end,state",
        *(f"{m},{d} 06:00,{d} 22:00,running" for m, d in days if (m, d) != ("unlogged2", DAYS[0])),
    )
    plant.write(
        "counts.csv",
        "machine,time,count",
        *(f"{m},{d} 09:00,300" for m, d in days if (m, d) != ("uncounted2", DAYS[0])),
        "totalled,2026-03-02 13:00,600",
        "press,2026-03-02 13:00,400",
    )
    plant.write(
        "samples.csv",
        "station,time,passed,failed",
        "skewed1,2026-03-02 10:00,10,0",
        "skewed2,2026-03-02 10:00,45,45",
        "even1,2026-03-02 10:00,50,0",
        "even2,2026-03-02 10:00,25,25",
    )
    steps = (f"gauge,2026-03-02 10:{n:02},{n // 2},pass" for n in range(24))
    plant.write("steps.csv", "station,time,part,result", *steps)
    plant.write(
        "stops.csv",
        "machine,start,end,state",
        "mended,2026-03-03 07:00,2026-03-03 08:00,down",
        "broken,2026-03-03 09:00,,down",
    )
    readings = ("2026-03-02,early,1000", "2026-03-02,late,1400", "2026-03-03,early,1700")
    for name in ("unsaid", "closing"):
        plant.write(f"{name}.csv", "machine,date,shift,count", *(f"{name},{r}" for r in readings))
    for name, station in {"binned": "unlogged", "scrap": "sound"}.items():
        rows = ("station,time,result,count", f"{station},2026-03-02 10:00,scrap,60")
        plant.write(f"{name}.csv", *rows)
    return plant.run()


@pytest.mark.parametrize(
    "topic, subject, value",
    [
        ("missing_states", "unlogged", 1),
        ("missing_units", "uncounted", 1),
        ("counted_twice", "totalled", 600),
        ("only_failures", "unlogged", 60),
        ("repeated_serials", "gauge", 12),
        ("line_units", "sampled", 24),
        ("uneven_samples", "skewed", 0.75),
        ("open_stop", "broken", 13 * 60),
        ("dated_counter", "unsaid", None),
    ],
)
def test_only_the_doubtful_one_is_named(plant, topic, subject, value):
    found = plant.rows(f"select subject, value from data_quality where topic = '{topic}'")
    assert found == [(subject, value)]


def test_a_list_of_scrap_is_read_as_the_warning_advises(plant):
    assert plant.value("select qualified_rate from station_summary where station = 'sound'") == 0.95


def test_a_counter_with_dates_alone_may_be_read_as_its_shift_ends(plant):
    assert plant.rows(
        "select day(day), shift, units_made from station_shifts "
        "where station = 'closing' and units_made > 0 order by all"
    ) == [(2, "late", 400), (3, "early", 300)]


@pytest.mark.parametrize("others_end, is_named", [(28, True), (12, False)])
def test_a_handover_suggests_a_new_name_unless_most_logs_just_stop(tmp_path, others_end, is_named):
    config = 'sources = [{ kind = "states", path = "logs/*.csv" }]\n[plant]\nstale_after_days = 0\n'
    plant = PlantUnderTest(tmp_path, config)
    logged = {"old": (2, 5), "new": (6, 28)} | dict.fromkeys("abc", (2, others_end))
    rows = (
        f"{m},2026-03-{a:02} 00:00,2026-03-{b:02} 23:00,running" for m, (a, b) in logged.items()
    )
    last_rows = ("old,2026-03-05 23:00,2026-03-06 00:00,down", "new,2026-03-28 23:00,,down")
    plant.write("states.csv", "machine,start,end,state", *rows, *last_rows)
    found = plant.run().rows("select subject from data_quality where topic = 'renamed_machine'")
    assert found == [("new",)] * is_named
