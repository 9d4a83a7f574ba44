"""One plant, with a station for each missing key and a sound twin of each."""

import random

import pytest

from support.findings import topics_of, warnings_of
from support.plants import PlantUnderTest

DAYS = [f"2026-03-{day:02}" for day in range(2, 12)]
HOURS = range(7, 14)
COUNTS, TESTS = "machine,time,count", "station,time,result"


class Works:
    """Every station runs from 06:00 to 14:00, and is rated at 100 an hour."""

    def __init__(self, root):
        self.plant, self.stations, self.keys = PlantUnderTest(root), {}, []
        self.random = random.Random(11)

    def log(self, station, kind, header, rows, keys=""):
        self.stations[station] = None
        name = f"{station}-{kind}.csv"
        self.plant.write(name, header, *(f"{station},{row}" for row in rows))
        self.keys.append(f'[[sources]]\nkind = "{kind}"\npath = "logs/{name}"\n{keys}')

    def rate(self, station, product, seconds):
        self.keys.append(
            f'[[rates]]\nstation = "{station}"\nproduct = "{product}"\ncycle_seconds = {seconds}'
        )

    def about(self, mean):
        return round(mean * self.random.uniform(0.93, 1.07))

    def hourly(self, mean, more=""):
        return [f"{day} {h:02}:00,{self.about(mean)}{more}" for day in DAYS for h in HOURS]

    def run(self):
        states = (f"{s},{day} 06:00,{day} 14:00,running" for s in self.stations for day in DAYS)
        lines = (
            f'[[lines.stations]]\nname = "{s}"\n'
            + ("" if s in ("unrated", "booked_at_once") else "rate_per_hour = 100")
            for s in self.stations
        )
        head = (
            '[plant]\nstale_after_days = 0\n[[shifts]]\nname = "day"\nstart = "06:00"\n'
            'end = "14:00"\n[[sources]]\nkind = "states"\npath = "logs/states/*"'
        )
        return (
            self.plant.states(*states)
            .configure("\n".join([head, *self.keys, '[[lines]]\nname = "all"', *lines]))
            .run()
        )


def multipliers(works):
    works.log("shots", "counts", f"{COUNTS},Kavitäten", works.hourly(24, ",4"))
    works.log("strokes", "counts", f"{COUNTS},gniazda", works.hourly(48, ",2"))
    works.log("parts", "counts", f"{COUNTS},cavities", works.hourly(96, ",4"))
    mapped = 'columns = { multiplier = "cavities" }'
    works.log("mapped_shots", "counts", f"{COUNTS},cavities", works.hourly(24, ",4"), mapped)


def counters(works):
    readings = []
    for day in DAYS:
        good = bad = 0
        for hour in HOURS:
            good, bad = good + works.about(90), bad + works.random.randrange(5)
            readings.append((f"{day} {hour:02}:00", good, bad))
    works.log("counter", "counts", COUNTS, [f"{at},{n}" for at, n, _ in readings])
    tallies = [",".join(map(str, row)) for row in readings]
    works.log("gauge", "inspections", "station,time,passed,failed", tallies)
    works.log(
        "read_gauge", "inspections", "station,time,passed,failed", tallies, "cumulative = true"
    )
    ramp = [f"{day} 12:00,{600 + 10 * n}" for n, day in enumerate(DAYS)]
    at_once = [f"{day} 12:00,{n},0" for day in DAYS for n in range(10, 130, 15)]
    works.log("booked_at_once", "inspections", "station,time,passed,failed", at_once)
    works.log("ramping_up", "counts", COUNTS, ramp)


def scrap(works):
    for name, made, keys in (
        ("net", 600, ""),
        ("gross", 650, ""),
        ("twice", 650, "good_only = true"),
    ):
        works.log(
            name, "counts", COUNTS, [f"{d} 12:00,{works.about(5) + made - 5}" for d in DAYS], keys
        )
        works.log(
            name, "inspections", "station,time,passed,failed", [f"{d} 12:00,600,50" for d in DAYS]
        )
    for name, heading, days, failed in (
        ("headed", "Gutmenge", DAYS, 20),
        ("scrapping", "count", DAYS, 20),
        ("seldom_scrapping", "count", DAYS[2:8:5], 20),
        ("half_logged", "count", DAYS[:5], 20),
        ("overscrapped", "count", DAYS, 700),
    ):
        rows = [f"{day} 12:00,650" for day in DAYS]
        works.log(name, "counts", f"machine,time,{heading}", rows, f'columns.count = "{heading}"')
        works.log(name, "inspections", "station,time,scrap", [f"{d} 12:00,{failed}" for d in days])
    works.log("uncounted", "inspections", "station,time,scrap", [f"{d} 12:00,9" for d in DAYS])


def retests(works):
    tests, singles = [], []
    for day in DAYS:
        for part in range(20):
            has_failed, code = part % 7 == 3, f"{day}/{part}"
            first = f"{day} 07:{part:02},{'fail' if has_failed else 'pass'}"
            tests += [f"{first},{code}"] + [f"{day} 09:{part:02},pass,{code}"] * has_failed
            singles.append(f"{first},{code},{0 if has_failed else works.about(500)},{part}")
    works.log("tester", "inspections", f"{TESTS},kod", tests)
    works.log("mapped_tester", "inspections", f"{TESTS},kod", tests, 'columns.serial = "kod"')
    works.log("single_tester", "inspections", f"{TESTS},serial,volts,row", singles)


def products(works):
    def mixed(slow_name):
        for day in DAYS:
            slow_hours = works.random.randrange(1, 8)
            yield f"{day} 08:00,{works.about(90 * (8 - slow_hours))},clip"
            yield f"{day} 12:00,{works.about(30 * slow_hours)},{slow_name}"

    header = f"{COUNTS},product"
    for name in ("mix", "rated_mix", "unrated"):
        works.log(name, "counts", header, mixed("housing"))
    works.log("misspelt", "counts", header, mixed("housng"))
    for name in ("rated_mix", "unrated", "misspelt"):
        works.rate(name, "housing", 108)
    alike = [f"{day} 12:00,{works.about(700)},P{n % 3}" for n, day in enumerate(DAYS)]
    works.log("alike", "counts", header, alike)
    runs = [(day, *(("a", 18), ("b", 45))[n % 2]) for n, day in enumerate(DAYS)]
    rows = [f"{day} 12:00,{works.about(26_000 / s)},{product},{s}" for day, product, s in runs]
    works.log("timed", "counts", f"{header},Sollzyklus", rows)
    works.log("mapped_timed", "counts", f"{header},ct", rows, 'columns.cycle_seconds = "ct"')
    works.log("too_fast", "counts", COUNTS, works.hourly(150))


def batches(works):
    rows = [
        f"{end} 13:00,1400,{start} 06:00" for start, end in zip(DAYS[::2], DAYS[1::2], strict=True)
    ]
    works.log("reactor", "counts", f"{COUNTS},od", rows)
    works.log("mapped_reactor", "counts", f"{COUNTS},od", rows, 'columns.start = "od"')
    works.log("bare_reactor", "counts", COUNTS, [row.rsplit(",", 1)[0] for row in rows])
    works.log("ordered", "counts", f"{COUNTS},released", works.hourly(90, ",2026-03-01 08:00"))


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    works = Works(tmp_path_factory.mktemp("works"))
    for add in (multipliers, counters, scrap, retests, products, batches):
        add(works)
    return warnings_of(works.run())


@pytest.mark.parametrize(
    ("station", "topic", "advice"),
    [
        ("shots", "multiplier", 'multiplier = "Kavitäten"'),
        ("strokes", "multiplier", 'multiplier = "gniazda"'),
        ("counter", "running_totals", "cumulative = true"),
        ("gauge", "running_totals", "cumulative = true"),
        ("net", "good_counts", "good_only = true"),
        ("headed", "good_counts", "good_only = true"),
        ("twice", "good_counts_have_scrap", "Remove good_only"),
        ("half_logged", "scrap_log_span", "2026-03-02 to 2026-03-06, but 5 other day(s)"),
        ("overscrapped", "scrap_over_counts", "700 of 650"),
        ("uncounted", "scrap_without_counts", "90 units on 10 day(s)"),
        ("tester", "retests", 'serial = "kod"'),
        ("mix", "product_speeds", '[[rates]] station = "mix", product = "housing"'),
        ("unrated", "missing_rate", '[[rates]] station = "unrated", product = "clip"'),
        ("misspelt", "misspelt_product", "Is 'housng' the 'housing'"),
        ("timed", "unread_cycle", 'cycle_seconds = "Sollzyklus"'),
        ("reactor", "batches", 'start = "od"'),
        ("bare_reactor", "batches", "5 of 10 shifts"),
    ],
)
def test_a_missing_key_is_named(found, station, topic, advice):
    assert advice in found[station, topic]


@pytest.mark.parametrize(
    "station",
    [
        *("parts", "mapped_shots", "read_gauge", "ramping_up", "gross", "scrapping"),
        *("seldom_scrapping", "mapped_tester", "single_tester", "rated_mix", "alike"),
        *("mapped_timed", "mapped_reactor", "ordered", "booked_at_once"),
    ],
)
def test_a_sound_station_has_no_warning(found, station):
    assert topics_of(found, station) == set()


@pytest.mark.parametrize(
    ("station", "cause"),
    [("counter", "cumulative = true"), ("timed", "[[rates]]"), ("reactor", 'start = "od"')],
)
def test_an_oee_over_100_names_its_cause_and_not_the_rate(found, station, cause):
    assert cause in found[station, "oee_over_100"]
    assert "rate_per_hour" not in found[station, "oee_over_100"]


def test_the_rate_is_blamed_where_nothing_else_is_wrong(found):
    assert topics_of(found, "too_fast") == {"oee_over_100"}
    assert "rate_per_hour" in found["too_fast", "oee_over_100"]
