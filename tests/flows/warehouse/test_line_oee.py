"""One plant of small lines, each worked out by hand. Shifts last 480 minutes but for `short`."""

import pytest
from pytest import approx

from plantkpi.flows.folder import PlantFolder
from plantkpi.flows.refresh.last_window import latest_window
from support.plants import PlantUnderTest

LINES = {
    "mix": ['name = "mould"', 'name = "trim"\nmachines = ["t1", "t2"]'],
    "rework": ['name = "weld"\nrate_per_hour = 50', 'name = "test"\nrate_per_hour = 100'],
    "sampled": ['name = "draw"\nrate_per_hour = 100'],
    "scrap": [
        'name = "cut"\nrate_per_hour = 100',
        'name = "wash"\nrate_per_hour = 200',
        'name = "box"\nrate_per_hour = 200\nqualified_rate = 0.5',
    ],
    "unlogged": ['name = "oven"\nrate_per_hour = 50', 'name = "pack"\nqualified_rate = 0.9'],
    "unrated": ['name = "bend"'],
    "cycles": ['name = "mill"'],
    "delay": ['name = "filler"\nrate_per_hour = 100', 'name = "capper"\nrate_per_hour = 200'],
}
RATES = [
    *[("mould", "a", 100), ("mould", "b", 50), ("trim", "a", 100), ("trim", "b", 10)],
    ("bend", "a", 100),
]
SHORT = """
[[lines]]
name = "short"
demand_per_hour = 50
[[lines.stations]]
name = "saw"
rate_per_hour = 60
feeders = [{ name = "bars", rate_per_hour = 120 }]
[[shifts]]
name = "half"
start = "08:00"
end = "12:00"
applies_to = ["short"]
"""
SOURCES = """
[[sources]]
kind = "states"
path = "logs/states/*.csv"
[[sources]]
kind = "inspections"
path = "logs/inspections/*.csv"
[[sources]]
kind = "counts"
path = "logs/counts/*.csv"
columns = { cycle_seconds = "cycle" }
"""
SETTINGS = '[plant]\ntimezone = "UTC"\nstale_after_days = 0\n'
STATES_HEADER = "machine,start,end,state,reason,starved_by"
COUNTS_HEADER = "machine,time,count,product,cycle"
SAW_COUNTS = ["saw,2026-03-02 11:00,210,,", "saw,2026-03-03 11:00,190,,"]


def state(machine, start, end, *rest, day=2):
    cells = [machine, *(f"2026-03-0{day} {time}" for time in (start, end)), *rest]
    return ",".join(cells + [""] * (6 - len(cells)))


SAW_STATES = [
    *(state("saw", "06:00", "14:00", "running", day=day) for day in (2, 3)),
    *(state("saw", f"{h:02}:00", f"{h:02}:06", "starved", "", "bars") for h in (7, 9, 10, 13)),
]


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    config = SETTINGS + SOURCES + SHORT
    config += f'[[shifts]]\nname = "day"\nstart = "06:00"\nend = "14:00"\napplies_to = {[*LINES]}\n'
    for line, stations in LINES.items():
        config += f'[[lines]]\nname = "{line}"\n'
        config += "demand_per_hour = 30\n" * (line == "mix")
        config += "".join(f"[[lines.stations]]\n{station}\n" for station in stations)
    for station, product, rate in RATES:
        config += f'[[rates]]\nstation = "{station}"\nproduct = "{product}"\n'
        config += f"rate_per_hour = {rate}\n"
    plant = PlantUnderTest(tmp_path_factory.mktemp("line_oee"), config)
    running = [
        "mould",
        "t1",
        "t2",
        "weld",
        "test",
        "draw",
        "cut",
        "pack",
        "bend",
        "mill",
        "filler",
        "capper",
    ]
    plant.states(
        *(state(machine, "06:00", "14:00", "running") for machine in running),
        *(state(machine, "06:00", "14:00", "running", day=3) for machine in running[:3]),
        state("weld", "07:00", "07:30", "setup"),
        state("capper", "09:00", "10:00", "down", "chuck"),
        state("filler", "09:04", "10:30", "blocked"),
        *SAW_STATES,
        header=STATES_HEADER,
    )
    counts = {"weld": 380, "test": 400, "draw": 600, "cut": 600, "pack": 300, "capper": 500}
    plant.write(
        "counts/c.csv",
        COUNTS_HEADER,
        *(f"{machine},2026-03-02 13:00,{count},," for machine, count in counts.items()),
        *("mould,2026-03-02 13:00,600,a,", "mould,2026-03-03 13:00,120,b,"),
        *("bend,2026-03-02 12:00,100,a,", "bend,2026-03-02 13:00,100,z,"),
        *("mill,2026-03-02 12:00,100,a,60", "mill,2026-03-02 13:00,100,b,180"),
        *SAW_COUNTS,
    )
    plant.write(
        "inspections/i.csv",
        "station,time,passed,failed,pass",
        *("test,2026-03-02 13:00,320,40,first", "test,2026-03-02 13:30,30,10,rework"),
        "draw,2026-03-02 13:00,45,5,first",
    )
    plant.write("inspections/scrap.csv", "station,time,failed", "wash,2026-03-02 13:00,60")
    return plant.run()


@pytest.mark.parametrize(
    ("line", "day", "pacing", "good", "oee"),
    [
        ("mix", 2, "mould", 600, 360 / 480),
        ("mix", 3, "trim", 120, 720 / 960),
        ("rework", 2, "weld", 350, 420 / 480),
        ("sampled", 2, "draw", 540, 324 / 480),
        ("scrap", 2, "cut", 270, 162 / 480),
        ("unlogged", 2, "oven", 270, 324 / 480),
        ("unrated", 2, "bend", 200, None),
        ("cycles", 2, "mill", 200, 400 / 480),
        ("short", 3, "saw", 190, 190 / 240),
    ],
)
def test_good_output_at_the_pacing_stations_cycle(plant, line, day, pacing, good, oee):
    for table in ("line_days", "line_shifts"):
        found = plant.rows(
            f"select pacing_station, good_units, oee from {table} "
            f"where line = '{line}' and day = '2026-03-0{day}'"
        )
        assert found == [(pacing, approx(good), approx(oee))]


def test_the_waterfall_adds_up(plant):
    parts = [
        "down",
        "setup",
        "blocked",
        "starved",
        "idle",
        "speed_loss",
        "output_loss",
        "productive",
    ]
    total = " + ".join(f"{part}_minutes" for part in parts)
    rows = plant.rows(f"select {total}, planned_minutes from line_shifts where oee is not null")
    assert len(rows) == 10
    assert all(summed == approx(planned) for summed, planned in rows)
    assert plant.rows(
        "select setup_minutes, speed_loss_minutes, output_loss_minutes from line_days "
        "where line = 'rework' and day = '2026-03-02'"
    ) == [approx((30, 450 - 456, 456 - 420))]


def test_a_stop_explains_waits_only_for_the_delay_after_its_end(plant):
    assert plant.rows(
        "select station, state, reason, is_traced, minutes from line_losses "
        "where line in ('delay', 'short') order by station"
    ) == [
        ("capper", "down", "chuck", True, 61),
        ("filler", "blocked", "(untraced)", False, 25),
        ("saw", "starved", "bars", True, 12),
    ]


def test_the_engines_take_units_over_ideal_time(plant):
    rows = plant.rows("select station, studied_rate_per_hour, rate_source from station_parameters")
    found = {station: tuple(rest) for station, *rest in rows}
    assert found["mould"] == (approx(720 / (6 + 2.4)), "logged")
    assert found["trim"] == (approx(720 / (6 + 12)), "logged")
    assert found["mill"] == (approx(30), "logged")
    assert found["weld"] == (50, "declared")
    assert found["pack"] == (None, None)
    top = "select max(capacity_per_hour) from capacity_distributions where station = 'trim'"
    assert plant.value(top) == approx(80)
    note = "select note from line_reliability where line = '{}' and engine = 'flow'"
    assert "product mix" in plant.value(note.format("mix"))
    assert "product mix" not in plant.value(note.format("short"))


def test_whatif_changes_the_rate_of_the_mix(plant, capsys):
    assert plant.command("whatif", "--line", "mix", "--set", "trim.rate_per_hour=10") == 0
    printed = capsys.readouterr().out
    assert "trim.rate_per_hour: 40 -> 10" in printed
    assert "-100.00 points" in printed


def test_a_lines_engines_use_only_its_own_calendar(plant, tmp_path):
    alone = PlantUnderTest(
        tmp_path, SETTINGS + SOURCES + SHORT.replace('applies_to = ["short"]', "")
    )
    alone.states(*SAW_STATES, header=STATES_HEADER)
    alone.write("counts/c.csv", COUNTS_HEADER, *SAW_COUNTS).run()
    for table in ("line_reliability", "line_throughput", "feeder_reliability"):
        query = f"from {table} where line = 'short' order by all"
        assert plant.rows(query) == alone.rows(query) != []
    assert plant.value("select observed_per_hour from line_throughput where line = 'short'") == 50
    folder = PlantFolder(plant.root)
    window = latest_window(folder, folder.read_plant(), "short")
    assert window.shift_minutes == 240
    assert window.output["working_minutes"].to_list() == [240, 240]
    assert window.starvation_lengths["minutes"].to_list() == [6, 6]


def test_a_shift_has_no_oee_where_the_last_station_works_other_shifts(tmp_path):
    config = """
    shifts = [
        { name = "early", start = "06:00", end = "14:00" },
        { name = "late", start = "14:00", end = "22:00", applies_to = ["oven"] },
    ]
    lines = [{ name = "bake", stations = [
        { name = "oven", rate_per_hour = 60 }, { name = "pack", rate_per_hour = 200 }] }]
    """
    plant = PlantUnderTest(tmp_path, config + SETTINGS)
    plant.states("oven,2026-03-02 06:00,2026-03-02 22:00,running")
    plant.write("counts/c.csv", "machine,time,count", "pack,2026-03-02 13:00,840").run()
    shifts = "select good_units, oee, performance from line_shifts order by shift"
    assert plant.rows(shifts) == [(840, None, None), (0, None, None)]
    assert plant.value("select oee from line_days") == 840 / 960
