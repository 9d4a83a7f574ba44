"""What dashboards rely on: keys that join, and week and month views that divide sums."""

from collections import defaultdict
from datetime import timedelta

import pytest

from plantkpi.flows.publish.published import open_results
from plantkpi.schemas.catalog import CATALOG
from support.plants import PlantUnderTest

DIMENSIONS = {
    "machines": ("machine",),
    "stations": ("station",),
    "lines": ("line",),
    "feeders": ("feeder",),
    "days": ("day",),
    "shifts": ("day", "shift"),
}
CONFIG = """
[plant]
timezone = "Europe/Berlin"

[[shifts]]
name = "night"
start = "22:00"
end = "06:00"
days = ["mon", "tue", "wed", "thu", "fri"]

[[lines]]
name = "gears"
demand_per_hour = 5
stations = [
    { name = "Cut", machines = ["C1", "C2", "never logged"], rate_per_hour = 10 },
    { name = "Wash", rate_per_hour = 30 },
]
"""


@pytest.fixture(scope="module")
def ragged_plant(tmp_path_factory):
    """Unlisted names in every kind of log, on days of unequal weight around a new year."""
    plant = PlantUnderTest(tmp_path_factory.mktemp("ragged"), CONFIG)
    plant.states(
        "c1,2024-12-30 22:00,2024-12-31 05:00,running",
        "C1,2024-12-31 05:00,2024-12-31 05:10,down",
        "C1,2025-01-02 22:00,2025-01-02 22:30,running",
        "C1,2025-01-02 22:30,2025-01-02 23:30,down",
        "C2,2025-01-06 22:00,2025-01-07 09:00,running",
        "Saw,2024-12-28 10:00,2024-12-28 11:00,down",
        " SAW ,2025-01-03 23:00,2025-01-04 01:00,running",
        "cut,2025-01-03 23:00,2025-01-04 01:00,down",
    )
    plant.write(
        "inspections/log.csv",
        "station,time,passed,failed",
        "cut,2024-12-30 23:00,90,10",
        "C2,2025-01-02 23:00,1,1",
        "saw,2025-01-03 23:30,7,1",
        "Audit,2024-12-20 12:00,5,0",
        "Audit,2025-01-08 23:00,5,1",
    )
    plant.write(
        "counts/log.csv",
        "machine,time,count",
        "C1,2024-12-30 23:00,60",
        "Cut,2025-01-02 22:10,4",
        "Packer,2025-01-02 23:00,9",
        "audit,2025-01-02 23:00,3",
    )
    return plant.run()


@pytest.fixture(params=["demo-duckdb", "ragged-duckdb", "demo-postgres", "ragged-postgres"])
def rows(request):
    """Runs a query on one plant in one database."""
    name, database = request.param.split("-")
    if database == "duckdb":
        plant = request.getfixturevalue(f"{name}_plant")
        with open_results(plant.root / "out" / "results.duckdb") as results:
            yield results.rows
        return
    server = request.getfixturevalue("demo_postgres" if name == "demo" else "postgres")
    if name == "ragged":
        server.feed(request.getfixturevalue("ragged_plant"), "axle")
    with server.connect(options="-c search_path=axle") as connection:
        yield lambda query: connection.execute(query).fetchall()


def test_every_fact_finds_its_one_dimension_row(rows):
    for dimension, key in [*DIMENSIONS.items(), ("shifts", ("shift_key",))]:
        own = [column.name for column in CATALOG[dimension].columns]
        listed = rows(f"select {', '.join(key)} from {dimension}")
        # A day and a name are one shift only as long as all machines have one calendar.
        if "shift" not in key or not rows("select 1 from shifts where applies_to is not null"):
            assert len(listed) == len(set(listed))
        for name, table in CATALOG.items():
            names = {column.name for column in table.columns}
            if not names >= set(key):
                continue
            # Where a fact repeats its machine's station or line, they must agree too.
            shared = [*key, *(n for n in ("station", "line") if n in names and n in own)]
            columns, is_given = ", ".join(shared), f"{key[0]} is not null"
            used = set(rows(f"select distinct {columns} from {name} where {is_given}"))
            assert used <= set(rows(f"select {columns} from {dimension}")), (name, dimension)


def test_unlisted_names_are_in_the_dimensions_without_a_line(ragged_plant):
    stations = ragged_plant.rows("select lower(station) from stations where line is null")
    assert sorted(stations) == [("audit",), ("packer",), ("saw",)]
    assert ragged_plant.value("select count(*) from machines where lower(machine) = 'saw'") == 1
    assert ragged_plant.rows("select station from machines where machine ilike 'cut'") == [(None,)]


def divide(numerator, denominator):
    return numerator / denominator if denominator else None


def productive_minutes(products):
    """Of a station's days, each a list of (ideal minutes a unit, made, passed, failed)."""
    ideal = good = inspected = 0
    for day in products:
        minutes = sum(cycle * made for cycle, made, _, _ in day)
        weight = sum(cycle * (passed + failed) for cycle, _, passed, failed in day)
        share = sum(c * made * passed / (passed + failed) for c, made, passed, failed in day)
        ideal, good, inspected = (
            ideal + minutes,
            good + weight * share / minutes,
            inspected + weight,
        )
    return ideal * good / inspected


@pytest.mark.parametrize("subject", ["machine", "station"])
def test_weeks_and_months_equal_sums_divided_by_hand(rows, subject):
    sums = ["up_minutes", "down_minutes", "running_minutes", "planned_minutes", "failures"]
    sums += ["units_made", "passed", "failed"] if subject == "station" else []
    days = rows(f"select {subject}, day, {', '.join(sums)} from {subject}_days")
    rates = dict(rows("select station, rate_per_hour from stations"))
    inspected = rows("select distinct station from station_days where passed + failed > 0")
    mixed = rows(
        "select station, day, coalesce(cycle_seconds / 60, 60 / stations.rate_per_hour), "
        "units_made, passed, failed from product_days join stations using (station) "
        "left join rates on rated = station and rates.product = product_days.product "
        "where stations.line = 'ring_gear'"
    )
    for period, first_day in {
        "week": lambda day: day - timedelta(days=day.weekday()),
        "month": lambda day: day.replace(day=1),
    }.items():
        totals = defaultdict(lambda: [0] * len(sums))
        for name, day, *values in days:
            for place, value in enumerate(values):
                totals[name, first_day(day)][place] += value or 0
        mixes = defaultdict(lambda: defaultdict(list))
        for name, day, *product in mixed:
            mixes[name, first_day(day)][day].append(product)
        ratios = "coalesce(failures, 0), mtbf_minutes, mttr_minutes, efficiency, availability"
        ratios += ", qualified_rate, oee" if subject == "station" else ""
        found = rows(f"select {subject}, {period}, {ratios} from {subject}_{period}s")
        assert sorted(row[:2] for row in found) == sorted(totals)
        for name, start, *figures in found:
            up, down, running, planned, failures, *units = totals[name, start]
            expected = [failures, divide(up, failures), divide(down, failures)]
            expected += [divide(up, up + down), divide(running, planned)]
            if units:
                made, passed, failed = units
                good = divide(passed, passed + failed) if (name,) in inspected else 1
                is_known = made and good is not None and rates[name] and planned
                expected += [good, made * good * 60 / rates[name] / planned if is_known else None]
                if (name, start) in mixes:
                    expected[-1] = productive_minutes(mixes[name, start].values()) / planned
            assert figures == pytest.approx(expected, abs=1e-9), (name, start)


def test_a_week_across_the_new_year_is_not_an_average_of_its_days(ragged_plant):
    # Up 420 + 30 minutes and down 10 + 60. The two days' efficiencies would average 0.655.
    week = ragged_plant.row("from machine_weeks where machine = 'C1' and week = '2024-12-30'")
    assert (week["mtbf_minutes"], week["mttr_minutes"]) == (225, 35)
    assert week["efficiency"] == pytest.approx(450 / 520)
