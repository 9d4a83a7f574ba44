"""Random nights with ids, aliases, priorities, rules for changed files and false readings."""

import pytest

from support.nights import Export, Nights, Scenario, log, stamp

CONFIG = """
[plant]
window_days = 6
{aliases}
{shifts}
[[sources]]
kind = "states"
path = "logs/events/*"
columns = {{ id = "no" }}
changed_file = "adds"
{name}
[[sources]]
kind = "counts"
path = "logs/bookings/*"
columns = {{ id = "no" }}
changed_file = "adds"
{priority}
[[sources]]
kind = "counts"
path = "logs/counter/*"
cumulative = true
[[sources]]
kind = "inspections"
path = "logs/checks/*"
changed_file = "replaces_all"
{newest}
[[sources]]
kind = "inspections"
path = "logs/tests/*"
columns = {{ serial = "part" }}
{priority}
"""
CHOICES = {
    "aliases": ["", 'aliases = { c = "b" }'],
    "shifts": ["", '[[shifts]]\nname = "d"\nstart = "06:00"\nend = "15:00"'],
    "name": ["", 'name = "mes"'],
    "priority": ["priority = 1", "priority = -1"],
    "newest": ["newest_file_wins = true", "newest_file_wins = true\npriority = 1"],
}


def extract(cells):
    """Rows with a few ids, each time at another time and machine."""

    def version(rng):
        rows = [(rng.randrange(240), number) for number in rng.sample(range(25), 12)]
        return [
            (hour, f"{rng.choice('abc')},{stamp(hour)},{cells(rng, hour)},{number}")
            for hour, number in sorted(rows)
        ]

    return version


def by_id(old, new):
    ids = {text.split(",")[-1] for _, text in new}
    return [row for row in old if row[1].split(",")[-1] not in ids]


def event_cells(rng, hour):
    return f"{stamp(hour + rng.choice([1, 5, 30]))},{rng.choice(['running', 'down', 'idle'])}"


def counter(rng):
    first = rng.randrange(200)
    return [
        (hour, f"{machine},{stamp(hour)},{90_000 + 50 * hour + rng.choice(errors)}")
        for errors in [[0] * 8 + [-60, 700_000, -89_000]]
        for hour in range(first, first + rng.choice([4, 40]))
        for machine in "ac"
    ]


EXPORTS = {
    "events": Export("machine,start,end,state,no", extract(event_cells), by_id, True),
    "bookings": Export(
        "machine,time,count,no", extract(lambda rng, _: rng.randint(1, 99)), by_id, True
    ),
    "counter": Export("machine,time,count", counter),
    "checks": Export(
        "station,time,passed,failed",
        log("", lambda rng, *_: f"{rng.randint(0, 9)},{rng.randint(0, 2)}").version,
        lambda old, new: [],
    ),
    "tests": log(
        "station,time,result,part",
        lambda rng, *_: f"{rng.choice(['pass', 'fail'])},S{rng.randrange(12)}",
    ),
}
LEDGER = Scenario(
    CONFIG,
    CHOICES,
    EXPORTS,
    lambda rng: {"counter", *rng.sample(list(EXPORTS), 3)},
    ("overwrite", "overwrite", "archive", "forget", "edit", "full"),
)


@pytest.mark.parametrize("seed", [0])
def test_nights_of_the_ledger_against_a_full_recomputation(seed, tmp_path):
    nights = Nights(LEDGER, seed, tmp_path)
    for night in range(6):
        nights.play(night, may_sum_afresh=night < 3)
    nights.assert_as_if_fresh()

    nights.archive_all()
    nights.edit("aliases")
    nights.plant.run()
    nights.assert_as_if_fresh()
