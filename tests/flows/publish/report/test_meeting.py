"""The meeting's figures, on one plant whose lines are each logged in another way."""

import html
import re

import pytest

from support.plants import PlantUnderTest

MARKUP = "<img src=x onerror=alert(1)>"
CONFIG = f"""
[plant]
timezone = "UTC"
[[shifts]]
name = "early"
start = "06:00"
end = "14:00"
[[shifts]]
name = "late"
start = "14:00"
end = "22:00"
[[sources]]
kind = "states"
path = "logs/states/*.csv"
[[sources]]
kind = "counts"
path = "logs/counts/*.csv"
[[sources]]
kind = "inspections"
path = "logs/inspections/*.csv"
[[sources]]
kind = "totals"
path = "logs/totals/*.csv"
[[plans]]
name = "{MARKUP}"
line = "twins"
quantity = 500
due = 2025-01-09
[[lines]]
name = "twins"
demand_per_hour = 50
stations = [{{ name = "press", machines = ["P1", "P2"], rate_per_hour = 30 }}]
"""
LINES = {"cut short": "saw", "begun": "drill", "counted": "packer", "sheet": "oven"}


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    config = CONFIG + "".join(
        f'[[lines]]\nname = "{line}"\ndemand_per_hour = 50\n'
        f'stations = [{{ name = "{station}", rate_per_hour = 60 }}]\n'
        for line, station in LINES.items()
    )
    plant = PlantUnderTest(tmp_path_factory.mktemp("meeting"), config)
    states = [
        ("P1", 7, "06:00", "07:00", "down", "jam"),
        ("P1", 7, "07:00", "07:40", "setup", "die"),
        ("P1", 7, "07:40", "08:00", "down", "oil"),
        ("P1", 7, "08:00", "08:10", "idle", "tea"),
        ("P1", 7, "08:10", "22:00", "running", ""),
        ("P2", 7, "06:00", "22:00", "running", ""),
        ("saw", 7, "06:00", "16:00", "running", ""),
        ("drill", 6, "06:00", "22:00", "running", ""),
        ("drill", 7, "06:00", "06:30", "running", ""),
        ("oven", 7, "06:00", "22:00", "running", ""),
    ]
    plant.states(
        *(f"{m},2025-01-0{d} {a},2025-01-0{d} {b},{s},{r}" for m, d, a, b, s, r in states),
        header="machine,start,end,state,reason",
    )
    counts = [
        ("P1", "07 13:00", 150), ("P2", "07 13:00", 210), ("P1", "07 21:00", 210),
        ("P2", "07 21:00", 222), ("saw", "07 13:00", 410), ("saw", "07 15:00", 90),
        ("drill", "06 13:00", 420), ("drill", "06 21:00", 430), ("drill", "07 06:20", 20),
        ("packer", "07 13:00", 333),
    ]  # fmt: skip
    rows = (
        f"{machine},2025-01-{time},{count},{MARKUP},{MARKUP}" for machine, time, count in counts
    )
    plant.write("counts/a.csv", "machine,time,count,product,crew", *rows)
    scrap = f"gauge,2025-01-07 08:00,9,1,{MARKUP}"
    plant.write("inspections/a.csv", "station,time,passed,failed,reason", scrap)
    plant.write(
        "totals/a.csv",
        "machine,time,shift,state,reason,duration,stops",
        "oven,2025-01-07,early,down,belt,0:45:00,1",
        "oven,2025-01-07,early,down,burner,,2",
    )
    return (plant.run().root / "out" / "report.html").read_text("utf-8")


def text(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def said(report, line):
    """The words of a line's section."""
    return text(report.split(f"<h2>{line}</h2>")[1].split('class="area"')[0])


def test_a_shift_of_two_machines_has_the_lines_demand_and_the_lines_minutes(report):
    words = said(report, "twins").replace("\N{MINUS SIGN}", "-")
    # 8 hours at 50; 360 units of 2 minutes in 960; one of two machines stopped.
    assert (
        "360 of 400 good units -40 OEE 75.0 % Stops that cost the line most "
        "press: jam 30 min press: die (setup) 20 min press: oil 10 min late"
    ) in words
    assert "432 of 400 good units +32 OEE 90.0 %" in words
    # Of 32 hours, 130 minutes were stops, and 792 units took 1,584.
    assert "Planned 32 h 100 % Down -80 min" in words
    assert "Slow running -3.43 h 10.7 % Productive (OEE) 26.4 h 82.5 %" in words


def test_logs_that_end_early_are_no_missed_demand(report):
    assert "90 of 100 good units Partly logged" in said(report, "cut short")
    assert re.search(r"333 of 400 .* late Nothing is logged", said(report, "counted"))
    assert re.match(r"Monday 6 Jan.* 430 of 400 .* Tuesday 7 Jan, so far", said(report, "begun"))


def test_what_is_not_logged_is_unknown(report):
    words = said(report, "sheet")
    assert "Good units unknown OEE unknown" in words
    assert "oven: belt 45 min oven: burner length unknown" in words
    assert "Shares of 45 min" in words and "Left out: stops of unknown length" in words
    assert "Where the planned time went" not in words


def test_markup_in_plans_products_crews_and_defects_stays_text(report):
    assert "<img" not in report
    words = said(report, "twins")
    assert f"crew {MARKUP}" in words and f"{MARKUP}: good units up to" in words
    assert re.search(f"Products .*{re.escape(MARKUP)}.* Crews", words)
    assert f"{MARKUP} at gauge" in said(report, "In no line")


def page_of(plant):
    report = (plant.run().root / "out" / "report.html").read_text("utf-8")
    return text(report.split("<body>")[1].split("<footer>")[0])


def test_a_list_of_stops_is_not_a_machine_that_never_ran(tmp_path):
    rows = (f"M1,2025-01-0{day} 08:00,2025-01-0{day} 08:30,down" for day in (6, 7))
    page = page_of(PlantUnderTest(tmp_path).states(*rows))
    assert "From the logs of 6 Jan to 7 Jan 2025." in page
    assert "Are the machines up? Not known Only stops are logged." in page
    assert "Tuesday 7 Jan Down 30 min Failures 1" in page
    assert not re.search("Efficiency|MTBF|Running", page.split("Data quality")[0])


def test_a_machine_that_never_fails_may_hardly_run(tmp_path):
    plant = PlantUnderTest(tmp_path).states(
        "M1,2025-01-06 08:00,2025-01-06 09:00,running", "M1,2025-01-06 09:00,2025-01-06 12:00,setup"
    )
    page = page_of(plant)
    assert "100 % efficiency, with 0 failures. They ran 25.0 % of the planned time." in page
    assert "What stops us the most? M1 3 h in setups." in page
    assert "Running 25.0 % Efficiency 100 % Down 0 min Setups 3 h" in page


def test_a_shift_sheet_alone_gives_the_day_and_no_timeline_of_a_good_day(tmp_path):
    config = '[plant]\n[[sources]]\nkind = "totals"\npath = "logs/*.csv"\ngaps = "running"\n'
    plant = PlantUnderTest(tmp_path, config).write(
        "a.csv",
        "machine,time,state,reason,duration,stops",
        "oven,2025-01-06,down,belt,0:36:00,1",
        "oven,2025-01-08,down,burner,1:12:00,2",
    )
    page = page_of(plant)
    # 108 minutes of three days, and 72 of the last.
    assert "Are the machines up? 97.5 % efficiency, with 3 failures." in page
    assert "Efficiency 95.0 % Down 72 min Failures 2" in page and "oven: burner 72 min" in page
    assert "Each machine on" not in page
