"""Random nights against a fresh plant that is given, at once, the rows that should remain."""

import random
from datetime import datetime, timedelta

import pytest

from support.plants import PlantUnderTest, assert_same_tables

ORIGIN = datetime(2024, 3, 26)
HEADERS = {
    "states": "machine,start,end,state,reason,starved_by",
    "inspections": "station,time,passed,failed",
    "counts": "machine,time,count",
}
CONFIG = """
[plant]
timezone = "{zone}"
window_days = 6
micro_stop_minutes = {micro_stop}
{shifts}
[[sources]]
kind = "states"
path = "logs/states/*"
states = {{ A = "running", B = "down", C = "{c}", D = "starved" }}
{silence}
[[sources]]
kind = "inspections"
path = "logs/inspections/*"
[[sources]]
kind = "counts"
path = "logs/counts/*"
{counter}
[[lines]]
name = "line"
demand_per_hour = 5
[[lines.stations]]
name = "cell"
machines = {machines}
rate_per_hour = 10
feeders = [{{ name = "f" }}]
[[lines.stations]]
name = "pack"
capacity = [[0, 0.1], [20, 0.9]]
"""
CHOICES = {
    "zone": ["Europe/Berlin", "UTC"],
    "micro_stop": [0, 200],
    "shifts": [
        "",
        '[[shifts]]\nname = "n"\nstart = "20:00"\nend = "09:00"\nbreaks = [["01:00", "04:00"]]\n'
        'days = ["mon", "tue", "wed", "thu", "fri"]',
    ],
    "c": ["planned_stop", "down", "setup"],
    "silence": ["", "max_silence_minutes = 300", 'gaps = "running"'],
    "counter": ["", "cumulative = true", 'cumulative = true\nzeros = "missing"'],
    "machines": ['["a", "b"]', '["b"]', '["c", "a"]'],
}


def stamp(hour):
    return "" if hour is None else f"{(ORIGIN + timedelta(hours=hour)).isoformat()}Z"


def random_version(rng, kind):
    """(start, text) rows. Each machine has one at both ends, so that the span is beyond doubt."""
    first = rng.randrange(0, 240)
    last = first + rng.choice([3, 20, 70])
    rows = []
    for machine in "abc":
        hours = {first, last, *(rng.randint(first, last) for _ in range(rng.choice([0, 3, 9])))}
        for hour in sorted(hours):
            if kind == "states":
                end = None if rng.random() < 0.5 else min(hour + rng.choice([1, 2, 40]), last)
                state = rng.choice("ABBBCD")
                rest = f"{stamp(end)},{state},{rng.choice(['', 'x', 'y'])},{'f' * (state == 'D')}"
            else:
                rest = f"{rng.randint(0, 3)}" + (f",{rng.randint(0, 1)}" * (kind == "inspections"))
            rows.append((hour, f"{machine},{stamp(hour)},{rest}"))
    return sorted(rows, key=lambda row: row[0])


# A night is a whole refresh, so seeds are few. These two play every kind of event between them.
@pytest.mark.parametrize("seed", [0, 2])
def test_any_sequence_of_nights_against_a_full_recomputation(seed, tmp_path):
    rng = random.Random(seed)
    settings = {key: rng.choice(values) for key, values in CHOICES.items()}
    plant = PlantUnderTest(tmp_path / "nightly", CONFIG.format(**settings))
    remaining, in_folder = {}, {}

    def write(target, name, rows):
        target.write(name, HEADERS[name.split("/")[0]], *(text for _, text in rows))

    def export(name, rows):
        kept = [row for row in remaining.get(name, []) if not rows[0][0] <= row[0] <= rows[-1][0]]
        remaining[name], in_folder[name] = sorted(kept + rows, key=lambda row: row[0]), rows
        write(plant, name, rows)

    for night in range(9):
        for kind in sorted({"states", rng.choice(list(HEADERS))}):
            export(f"{kind}/{kind}{night}.csv", random_version(rng, kind))
        earlier = sorted(name for name in remaining if not name.endswith(f"{night}.csv"))
        name = rng.choice(earlier or sorted(remaining))
        kind = name.split("/")[0]
        event = rng.choice(["overwrite", "overwrite", "copy", "archive", "forget", "edit", "full"])
        if event == "overwrite" and earlier:
            export(name, random_version(rng, kind))
        elif event == "copy" and name in in_folder:
            export(f"{kind}/copy-{night}-a.csv", in_folder[name])
        elif event in ("archive", "forget") and earlier:
            (plant.root / "logs" / name).unlink(missing_ok=True)
            in_folder.pop(name, None)
            if event == "forget":
                assert plant.command("forget", f"logs/{name}") == 0
                del remaining[name]
        elif event == "edit" and night < 6:
            key = rng.choice(sorted(CHOICES))
            settings[key] = rng.choice([each for each in CHOICES[key] if each != settings[key]])
            plant.configure(CONFIG.format(**settings))
        plant.run(*["--full-refresh"] * (event == "full" and night < 6))

    fresh = PlantUnderTest(tmp_path / "fresh", CONFIG.format(**settings))
    for name, rows in remaining.items():
        write(fresh, name, rows)
    expected = fresh.run().tables()
    assert_same_tables(plant.tables(), expected)
    assert_same_tables(plant.run("--full-refresh").tables(), expected)
