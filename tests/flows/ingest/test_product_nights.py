"""Random nights at a plant with products, crews, tables of rates and a roster."""

from datetime import timedelta

import pytest

from support.nights import ORIGIN, Export, Nights, Scenario, log, stamp

CONFIG = """
[plant]
timezone = "{zone}"
window_days = 6
{shifts}
{rates}
[[sources]]
kind = "states"
path = "logs/states/*"
{silence}
[[sources]]
kind = "counts"
path = "logs/counts/*"
{counts}
[[sources]]
kind = "counts"
path = "logs/sheets/*"
[[sources]]
kind = "inspections"
path = "logs/inspections/*"
{inspections}
[[sources]]
kind = "inspections"
path = "logs/scrap/*"
{scrap}
[[sources]]
kind = "inspections"
path = "logs/tests/*"
columns = {{ serial = "part" }}
[[sources]]
kind = "rates"
path = "logs/rates/*"
[[sources]]
kind = "shifts"
path = "logs/roster/*"
[[lines]]
name = "one"
[[lines.stations]]
name = "cell"
machines = {machines}
rate_per_hour = 10
"""
NIGHT = '[[shifts]]\nname = "n"\nstart = "20:00"\nend = "05:00"\n'
DAY = '[[shifts]]\nname = "d"\nstart = "06:00"\nend = "15:00"\n'
RATE = '[[rates]]\nstation = "cell"\ncycle_seconds = 50\n'
CHOICES = {
    "zone": ["Europe/Berlin", "UTC"],
    "shifts": [
        "",
        f'{DAY}break_minutes = 90\n{NIGHT}days = ["mon", "tue", "wed", "thu", "fri"]',
        f'{DAY}until = 2024-03-30\n{NIGHT}production_day = "end"',
        f'{DAY}applies_to = "one"\n{NIGHT}applies_to = ["a", "c"]\nproduction_day = "end"',
    ],
    "rates": ["", f"{RATE}from = 2024-03-29", f'{RATE}product = "r"'],
    "silence": ["", "max_silence_minutes = 300", 'gaps = "running"'],
    "counts": [
        "",
        'columns = { start = "opened", multiplier = "moulds" }',
        'columns = { start = "opened", cycle_seconds = "pace" }\ngood_only = true',
        'columns = { multiplier = "moulds" }\ncumulative = true',
    ],
    "inspections": ["", "cumulative = true", 'cumulative = true\nzeros = "missing"'],
    "scrap": ["", "cumulative = true\ncounter_per_product = true"],
    "machines": ['["a", "b"]', '["b"]'],
}


def labels(rng):
    return f"{rng.choice(['', '', 'p', 'q', 'r'])},{rng.choice(['', 'red', 'blue'])}"


def state_cells(rng, hour, last):
    end = None if rng.random() < 0.5 else min(hour + rng.choice([1, 2, 40]), last)
    state = rng.choice(["running", "running", "down", "idle", "planned_stop"])
    # The state log of some nights names nothing.
    return f"{stamp(end)},{state},{labels(rng) if last % 3 == 0 else ','}"


def count_cells(rng, hour, _):
    opened = stamp(rng.choice([None, hour - 1, hour - 9, hour - 60]))
    pace = rng.choice(["", 30, 45])
    return f"{rng.randint(0, 30)},{opened},{rng.choice([1, 4])},{pace},{labels(rng)}"


def inspection_cells(rng, *_):
    return f"{rng.randint(0, 9)},{rng.randint(0, 2)},{labels(rng)}"


def scrap_cells(rng, *_):
    return f"{rng.randint(0, 3)},{rng.choice(['', 'burr', 'dent'])},{labels(rng)}"


def serial_cells(rng, *_):
    return f"{rng.choice(['pass', 'fail'])},S{rng.randrange(12)}"


def day_of(number):
    return (ORIGIN + timedelta(days=number)).date()


def sheet(rng):
    """Counts with a date and no time of day."""
    first = rng.randrange(10)
    return [
        (day, f"{machine},{day_of(day)},{rng.randint(1, 50)},{labels(rng)}")
        for day in range(first, first + 3)
        for machine in "abc"
    ]


def rate_table(rng):
    return [
        (day, f"{place},{product},{day_of(day)},{rng.choice([20, 36, 90])}")
        for day in (-9, 3, 7)
        for place in "ac"
        for product in ("", "p", "q")
        if rng.random() < 0.5
    ]


def rates_succeeded(old, new):
    """An old rate stays if the new table begins later, for its place and product, with another."""
    first = {tuple(text.split(",")[:2]): (day, text.split(",")[3]) for day, text in reversed(new)}

    def stays(day, place, product, _, cycle):
        later, successor = first.get((place, product), (day, cycle))
        between = [
            d for d, text in old if text.startswith(f"{place},{product},") and day < d < later
        ]
        return later > day and (successor != cycle or between)

    return [(day, text) for day, text in old if stays(day, *text.split(","))]


def roster(rng):
    """Whole days, each between two rows of no length."""
    rows, first = [], rng.randrange(10)
    for day in range(first, first + rng.choice([1, 3])):
        who = rng.choice(["", "a", "c"])
        worked = [shift for shift in [(5, 12, "d"), (19, 27, "n")] if rng.random() < 0.7]
        for start, end, name in [(4, 4, ""), *worked, (21, 21, "")]:
            span = f"{stamp(24 * day + start)},{stamp(24 * day + end)}"
            rows.append((24 * day + start, f"{span},{name},{who},{rng.choice(['', 'green'])}"))
    return rows


EXPORTS = {
    "states": log("machine,start,end,state,product,crew", state_cells),
    "counts": log("machine,time,count,opened,moulds,pace,product,crew", count_cells),
    "inspections": log("station,time,passed,failed,product,crew", inspection_cells),
    "scrap": log("station,time,failed,reason,product,crew", scrap_cells),
    "tests": log("station,time,result,part", serial_cells),
    "sheets": Export("machine,date,count,product,crew", sheet),
    "rates": Export("station,product,from,cycle_seconds", rate_table, rates_succeeded, True),
    "roster": Export("start,end,shift,applies_to,crew", roster, is_one_file=True),
}
LOGS = [name for name, export in EXPORTS.items() if not export.is_one_file]
PRODUCTS = Scenario(
    CONFIG, CHOICES, EXPORTS, lambda rng: {rng.choice(LOGS), *rng.sample(list(EXPORTS), 2)}
)


@pytest.mark.parametrize("seed", [0, 1])
def test_nights_of_products_and_calendars_against_a_full_recomputation(seed, tmp_path):
    nights = Nights(PRODUCTS, seed, tmp_path)
    for night in range(7):
        nights.play(night, may_sum_afresh=night < 3)
    nights.assert_as_if_fresh()

    nights.archive_all()
    nights.edit("shifts" if seed % 2 else "rates")
    nights.plant.run()
    nights.assert_as_if_fresh()
