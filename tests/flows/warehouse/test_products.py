"""Products and units, by hand. One plant has a machine for each way of counting.

The shifts are 06:00-14:00 and 14:00-22:00. Unless a log says otherwise, a machine runs through
both on 2 and 3 March, and its ideal cycle is a minute.
"""

import pytest

from support.plants import PlantUnderTest
from support.waterfall import assert_sums_to_station_days, assert_waterfall_adds_up

CONFIG = """
shifts = [
    { name = "early", start = "06:00", end = "14:00" },
    { name = "late", start = "14:00", end = "22:00" },
]
[plant]
timezone = "America/Detroit"
[[lines]]
name = "A"
stations = [{ name = "cell", machines = ["left", "right"], rate_per_hour = 6 }]
[[lines]]
name = "B"
stations = [{ name = "twins", machines = ["old", "new"] }]
[[rates]]
station = "cell"
product = "p"
cycle_seconds = 120
[[rates]]
station = "left"
product = "p"
cycle_seconds = 60
[[rates]]
station = "left"
cycle_seconds = 180
[[rates]]
station = "cell"
cycle_seconds = 240
from = 2026-03-03
"""
# Folder: the source's kind, its further keys, and its file. @2 stands for 2 March.
LOGS = {
    "rates": ("rates", "", """station,product,cycle_seconds,from
        mix,big,120,
        mix,small,30,
        dated,p,60,
        dated,P,30,2026-03-03
        unrated,p,60,
        old,,120,
        new,,60,
        shared,big,120,
        shared,small,30,
        spoilt,big,120,
        spoilt,small,30,
        follows,big,120,
        neighbour,big,120,"""),
    "states": ("states", "", """machine,start,end,state,product,crew
        batch,@2 06:00,@2 12:00,running,,
        batch,@2 12:00,@2 14:00,down,,
        batch,@2 14:00,@2 22:00,running,,
        stood,@2 06:00,@2 22:00,idle,,
        follows,@2 06:00,@2 10:00,running,big,red
        follows,@2 10:00,@2 11:00,setup,small,red
        follows,@2 11:00,@2 14:00,running,small,red
        follows,@2 14:00,@2 15:00,blocked,,blue
        follows,@2 15:00,@2 16:00,starved,,blue
        follows,@2 16:00,@2 22:00,running,,blue"""),
    "counts": ("counts", "", """machine,time,count,product
        mix,@2 09:00,150,big
        mix,@2 13:00,200,small
        dated,@2 09:00,400,p
        dated,@3 09:00,400,p
        unrated,@2 09:00,100,p
        unrated,@3 09:00,100,p
        unrated,@3 10:00,7,new
        left,@2 07:00,1,p
        right,@2 15:00,1,p
        left,@3 07:00,1,q
        right,@3 15:00,1,q
        right,@2 07:00,10,q
        follows,@2 09:00,90,
        follows,@2 13:00,150,
        follows,@2 20:00,300,
        neighbour,@2 07:00,10,big
        neighbour,@2 08:00,20,
        neighbour,@2 09:00,40,small
        neighbour,@2 15:00,80,
        scrapped,@2 09:00,400,
        scrapped,@2 16:00,100,
        scrapped,@3 09:00,300,
        old,@2 09:00,100,p
        new,@2 09:00,200,p
        shared,@2 09:00,100,big
        shared,@2 09:00,300,small
        shared,@2 10:00,40,
        spanned,@2 07:00,100,big
        spanned,@2 12:00,300,small
        carried,@2 09:00,100,big
        carried,@2 16:00,300,small
        tallied,@2 09:00,200,"""),
    "readings": ("counts", "cumulative = true", """machine,time,count,product
        zeroed,@2 06:00,0,
        zeroed,@2 14:00,440,
        zeroed,@2 14:00,0,
        zeroed,@2 18:00,300,
        zeroed,@2 20:00,450,
        zeroed,@2 20:00,2,
        zeroed,@2 22:00,100,
        mixed,@2 09:00,1100,big
        mixed,@2 10:00,5000,small
        mixed,@2 16:00,1150,big
        read,@2 06:00,0,big
        read,@2 14:00,100,big
        read,@2 22:00,400,small"""),
    "by_product": ("counts", "cumulative = true\ncounter_per_product = true",
        """machine,time,count,product
        apart,@2 06:00,1000,big
        apart,@2 09:00,1100,big
        apart,@2 09:00,5000,small
        apart,@2 14:00,5100,small
        apart,@2 16:00,1150,big"""),
    "booked": ("inspections", "", """station,time,failed,product
        read,@2 15:00,30,
        carried,@2 14:10,10,big"""),
    "paced": ("counts", 'columns = { cycle_seconds = "pace" }', """machine,time,count,pace
        paced,@2 09:00,100,90
        paced,@2 10:00,100,"""),
    "shots": ("counts", 'columns = { multiplier = "cavities" }', """machine,time,count,cavities
        mould,@2 09:00,50,4
        mould,@2 10:00,50,3"""),
    "strokes": (
        "counts",
        "cumulative = true\nrollover = 1000\nconstants = { multiplier = 2 }",
        """machine,time,count
        stroke,@2 12:00,900
        stroke,@2 20:00,300""",
    ),
    "batches": ("counts", 'columns = { start = "opened" }', """machine,opened,time,count
        batch,@2 10:00,@2 20:00,400
        stood,@2 12:00,@2 20:00,40
        unlogged,@2 20:00,@3 12:00,80"""),
    "unmapped": ("counts", "", """machine,time,count,multiplier,cycle_seconds
        plain,@2 09:00,100,4,10"""),
    "sheets": ("counts", "", """machine,date,shift,count
        sheet,2026-03-03,late,200"""),
    "days": ("counts", "", """machine,date,count
        sheet,2026-03-02,600"""),
    "daily_scrap": ("inspections", "", """station,date,failed
        spanned,2026-03-02,40
        twins,2026-03-02,30"""),
    "good": ("counts", "good_only = true", """machine,time,count
        mended,@2 09:00,2
        good,@2 09:00,360
        good,@3 09:00,300"""),
    "good_mix": ("counts", "good_only = true", """machine,time,count,product
        spoilt,@2 09:00,200,small"""),
    "spoilt": ("inspections", "", """station,time,failed,product
        spoilt,@2 07:00,20,big
        spoilt,@3 07:00,50,big"""),
    "scrap": ("inspections", 'columns = { reason = ["area", "defect"] }',
        """station,time,failed,area,defect
        scrapped,@2 10:00,30,surface,dent
        scrapped,@2 11:00,10,Surface,Dent
        scrapped,@2 22:30,10,size,short
        good,@2 10:00,40,size,short"""),
    "tallies": ("inspections", "cumulative = true", """station,time,failed,reason
        tallied,@2 07:00,100,burr
        tallied,@2 07:00,5,crack
        tallied,@2 12:00,112,burr
        tallied,@2 12:00,13,crack"""),
    "samples": ("inspections", "", """station,time,passed,failed,product
        mix,@2 09:00,5,5,big
        mix,@2 13:00,100,0,small"""),
    "plc": (
        "inspections",
        'cumulative = true\nrollover = 1000\nzeros = "missing"',
        """station,time,passed,failed
        plc,@2 07:00,900,10
        plc,@2 09:00,0,0
        plc,@2 13:00,80,30""",
    ),
    "tests": ("inspections", 'columns = { serial = "part" }', """station,time,part,result
        tester,@2 07:00,1,pass
        tester,@2 08:00,2,fail
        tester,@2 09:00,2,fail
        tester,@2 10:00,3,fail
        mended,@2 07:00,1,pass
        mended,@2 07:10,2,fail
        mended,@2 07:20,2,pass
        second,@2 11:00,2,pass"""),
}  # fmt: skip
LATER_TESTS = ("station,time,part,result", "tester,@3 07:00,2,pass", "tester,@3 08:00,4,pass")
RUNNING = ("mix", "dated", "unrated", "paced", "mould", "stroke", "scrapped", "good", "sheet")
RUNNING += ("old", "new", "spoilt", "mended")
BY_THE_MINUTE = (
    *("paced", "mould", "stroke", "scrapped", "good", "sheet", "plain", "follows", "neighbour"),
    *("batch", "tester", "mended"),
)


def write(plant, name, *lines):
    plant.write(name, *(line.strip().replace("@", "2026-03-0") for line in lines))


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    config = CONFIG + "".join(
        f'[[rates]]\nstation = "{name}"\nrate_per_hour = 60\n' for name in BY_THE_MINUTE
    )
    plant = PlantUnderTest(tmp_path_factory.mktemp("products"), None)
    for folder, (kind, keys, text) in LOGS.items():
        config += f'[[sources]]\nkind = "{kind}"\npath = "logs/{folder}/*"\n{keys}\n'
        write(plant, f"{folder}/first.csv", *text.splitlines())
    running = [f"{name},@{day} 06:00,@{day} 22:00,running" for name in RUNNING for day in (2, 3)]
    write(plant, "states/running.csv", "machine,start,end,state", *running)
    write(plant, "tests/later.csv", *LATER_TESTS)
    return plant.configure(config).run()


# What is shown: station, day of March, shift (None for the whole day), and its figures.
FIGURES = {
    # 150 x 2 min, half of them good, and 200 x 0.5 min, all good.
    "yields weigh as ideal time": ("mix", 2, None, {"ideal_minutes": 400, "oee": 250 / 960}),
    "the losses": ("mix", 2, "early", {"speed_loss_minutes": 80, "quality_loss_minutes": 150}),
    "before a new rate": ("dated", 2, None, {"ideal_minutes": 400, "performance": 400 / 960}),
    "after a new rate": ("dated", 3, None, {"ideal_minutes": 200}),
    "every product rated": ("unrated", 2, None, {"ideal_minutes": 100}),
    "one product unrated": ("unrated", 3, None, {"units_made": 107, "oee": None}),
    "machine and product, then rate_per_hour": ("cell", 2, "early", {"ideal_minutes": 1 + 100}),
    "station and product": ("cell", 2, "late", {"ideal_minutes": 2}),
    "machine": ("cell", 3, "early", {"ideal_minutes": 3}),
    "station": ("cell", 3, "late", {"ideal_minutes": 4}),
    "the row's own cycle": ("paced", 2, None, {"ideal_minutes": 150 + 100}),
    "cavities": ("mould", 2, None, {"units_made": 200 + 150}),
    "unmapped columns": ("plain", 2, None, {"units_made": 100, "ideal_minutes": 100}),
    # 400 strokes of 2, in 2 hours of the early shift and 6 of the late.
    "a counter's rise": ("stroke", 2, "early", {"units_made": 200}),
    "the rest of the rise": ("stroke", 2, "late", {"units_made": 600}),
    "read and zeroed at once": ("zeroed", 2, "early", {"units_made": 440}),
    "and again": ("zeroed", 2, "late", {"units_made": 450 + 100}),
    "a counter for each product": ("apart", 2, "early", {"units_made": 100 + 100}),
    "a product that comes back": ("apart", 2, "late", {"units_made": 50}),
    # It ran for 2 hours of the early shift and 6 of the late.
    "a batch by running time": ("batch", 2, "early", {"units_made": 100}),
    "the rest of the batch": ("batch", 2, "late", {"units_made": 300}),
    "a batch without running": ("stood", 2, "early", {"units_made": 10}),
    "a batch without a state log": ("unlogged", 2, None, {"units_made": 20}),
    "its next day": ("unlogged", 3, None, {"units_made": 60}),
    "a date alone": ("sheet", 2, "early", {"units_made": 300}),
    "a date and shift": ("sheet", 3, "late", {"units_made": 200}),
    "the shift without": ("sheet", 3, "early", {"units_made": 0, "oee": 0}),
    "good only": ("good", 2, None, {"units_made": 400, "qualified_rate": 0.9, "oee": 360 / 960}),
    "good only, no scrap": ("good", 3, None, {"units_made": 300, "qualified_rate": 1}),
    "good only, after a retest": ("mended", 2, None, {"ideal_minutes": 3, "oee": 1 / 960}),
    "scrap, some booked late": ("scrapped", 2, None, {"passed": 450, "oee": 450 / 960}),
    "a day without scrap": ("scrapped", 3, None, {"passed": 300, "failed": 0}),
    "a counter for each defect": ("tallied", 2, None, {"passed": 180, "failed": 12 + 8}),
    "reject counters": ("plc", 2, None, {"passed": 180, "failed": 20}),
    "retests": ("tester", 2, None, {"passed": 1, "failed": 2, "rework_failed": 1}),
    "a retest in another file": ("tester", 3, None, {"passed": 1, "rework_passed": 1}),
    "a part at its next station": ("second", 2, None, {"passed": 1, "rework_passed": 0}),
    "the state log's product": ("follows", 2, "early", {"ideal_minutes": 180 + 150, "crew": "red"}),
    "it lasts until the next": ("follows", 2, "late", {"ideal_minutes": 300, "crew": "blue"}),
    "the row before's product": ("neighbour", 2, None, {"ideal_minutes": 30 * 2 + 120}),
    "the shift's mix": ("shared", 2, None, {"ideal_minutes": 110 * 2 + 330 / 2}),
    # 400 ideal minutes on two machines, and a tenth of the units scrapped.
    "a station's scrap, its machines' rates": ("twins", 2, None, {"oee": 360 / 1920}),
    "a product all scrapped": ("spoilt", 2, None, {"ideal_minutes": 140, "oee": 100 / 960}),
    "scrap on a day without counts": ("spoilt", 3, None, {"failed": 50, "oee": None}),
}


@pytest.mark.parametrize("case", FIGURES)
def test_figures_by_hand(plant, case):
    station, day, shift, expected = FIGURES[case]
    table = f"station_shifts where shift = '{shift}' and" if shift else "station_days where"
    row = plant.row(f"from {table} station = '{station}' and day = '2026-03-0{day}'")
    assert {name: row[name] for name in expected} == pytest.approx(expected)


def test_time_by_product(plant):
    assert plant.rows(
        "select product, units_made, planned_minutes, running_minutes from product_days "
        "where station = 'follows' and day = '2026-03-02' order by product"
    ) == [("big", 90, 240, 240), ("small", 450, 720, 540)]


@pytest.mark.parametrize(
    "station, big, small",
    [
        pytest.param("read", (100, 0), (270, 30), id="within a counter's rise"),
        pytest.param("carried", (90, 10), (300, 0), id="booked in the next shift"),
        pytest.param("spanned", (90, 10), (270, 30), id="of a day with two products"),
    ],
)
def test_scrap_lowers_the_yield_of_its_own_product(plant, station, big, small):
    query = f"select passed, failed from product_days where station = '{station}' order by product"
    assert plant.rows(query) == [big, small]


def test_counters_of_products_that_are_read_as_one_are_reported(plant):
    found = plant.row("from data_quality where topic = 'product_counters'")
    assert found["subject"] == "mixed"
    assert "counter_per_product = true" in found["message"]


def test_scrap_by_reason(plant):
    assert plant.rows(
        "select station, lower(reason), lower(reason_group), failed from scrap_reasons "
        "where station in ('scrapped', 'tallied') and failed > 10 order by all"
    ) == [("scrapped", "surface / dent", "surface", 40), ("tallied", "burr", None, 12)]


def test_a_roll_up_with_an_unrated_product_has_no_oee(plant):
    for table in ("station_weeks", "station_months", "station_summary"):
        assert plant.value(f"select oee from {table} where station = 'unrated'") is None


def test_the_waterfall_adds_up(plant):
    assert_waterfall_adds_up(plant)


@pytest.mark.parametrize("table", ["product_days", "station_shifts where is_scheduled"])
def test_parts_sum_to_station_days(plant, table):
    assert_sums_to_station_days(plant, table.split()[0])
    assert_sums_to_station_days(plant, table, ["planned_minutes", "running_minutes"])


def test_a_new_rate_does_not_rewrite_the_past(tmp_path):
    sources = "".join(
        f'[[sources]]\nkind = "{kind}"\npath = "logs/{kind}.csv"\n' for kind in ("counts", "rates")
    )
    plant = PlantUnderTest(tmp_path, f'[plant]\ntimezone = "UTC"\n{sources}')
    write(plant, "counts.csv", "machine,time,count", *(f"m,@{d} 09:00,100" for d in (2, 4, 6)))
    plant.write("rates.csv", "station,cycle_seconds,from", "m,60,2026-01-01").run()
    plant.write("rates.csv", "station,cycle_seconds,from", "m,30,2026-03-04").run()
    plant.write("rates.csv", "station,cycle_seconds,from", "m,60,2026-03-06").run()
    query = "select ideal_minutes from station_days where units_made > 0 order by day"
    assert plant.rows(query) == [(100,), (50,), (100,)]


def test_two_rates_that_disagree_are_both_named(tmp_path, capsys):
    source = '[[sources]]\nkind = "rates"\npath = "logs/rates.csv"\n'
    plant = PlantUnderTest(tmp_path, CONFIG + source)
    plant.write("rates.csv", "station,product,cycle_seconds", "Cell,P,100").run(status=2)
    said = " ".join("".join(capsys.readouterr()).split())
    assert "[[rates]] 1" in said
    assert "rates.csv, line 2" in said
