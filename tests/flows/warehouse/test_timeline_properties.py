"""Each seed is one random calendar with 25 machines' random rows."""

import json
import random
from collections import Counter
from datetime import datetime, timedelta

import pytest

from support import minute_count
from support.minute_count import PRECEDENCE, WEEK, Row
from support.plants import PlantUnderTest

DAY = 1440
# Three days before a change of the clocks, which falls on a weekend.
SETTINGS = [
    ("Europe/Berlin", datetime(2024, 3, 28)),
    ("America/Detroit", datetime(2024, 10, 31)),
    ("Australia/Lord_Howe", datetime(2024, 4, 4)),
    ("America/Santiago", datetime(2024, 9, 5)),
]
COUNTED = [*(f"{s}_minutes" for s in PRECEDENCE), "failures", "micro_stops", "starvations"]


def clock(minute):
    return f"{minute % DAY // 60:02}:{minute % 60:02}"


def random_shifts(rng):
    edges = sorted(rng.sample(range(0, DAY, 30), 4))
    spans = zip(edges, [*edges[1:], edges[0] + DAY], strict=True)
    shifts = []
    for number, (start, end) in enumerate(spans):
        pause = rng.randrange(start, end - 10, 5)
        shift = {"name": f"s{number}", "start": clock(start), "end": clock(end)}
        shift["days"] = rng.sample(WEEK, rng.randint(4, 7))
        shift["breaks"] = [[clock(pause), clock(pause + 10)]] * rng.randint(0, 1)
        shifts += [shift] * (rng.random() < 0.8)
    return shifts


def random_rows(rng, machine):
    open_share = rng.choice([0, 0, 0.5, 1])
    states = rng.choice([PRECEDENCE, ["down", "down", "planned_stop", "running", "starved"]])
    return [
        Row(
            machine,
            start,
            None if rng.random() < open_share else start + rng.choice([0, 5, 15, 90, 400, 2000]),
            rng.choice(states),
        )
        for start in rng.sample(range(0, 5 * DAY, 5), rng.choice([2, 15, 60]))
    ]


@pytest.mark.parametrize("seed", range(8))
def test_shifts_against_a_minute_by_minute_count(seed, tmp_path):
    rng = random.Random(seed)
    zone, origin = SETTINGS[seed % 4]
    shifts = [] if seed in (3, 4) else random_shifts(rng)
    silence, micro_stop = rng.choice([None, 45]), rng.choice([0, 15])
    rows = [row for number in range(25) for row in random_rows(rng, f"m{number}")]
    config = f'[plant]\ntimezone = "{zone}"\nmicro_stop_minutes = {micro_stop}\ntimeline_days = 9\n'
    config += '[[sources]]\nkind = "states"\npath = "logs/states/*"\n'
    config += f"max_silence_minutes = {silence}\n" if silence else ""
    for shift in shifts:
        config += "[[shifts]]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in shift.items())

    def stamp(minute):
        return "" if minute is None else f"{(origin + timedelta(minutes=minute)).isoformat()}Z"

    # The days arrive out of order and in two refreshes, so that the sums are also patched.
    plant = PlantUnderTest(tmp_path, config)
    for number, day in enumerate(rng.sample(range(5), 5)):
        lines = [f"{r.machine},{stamp(r.start)},{stamp(r.end)},{r.state}" for r in rows]
        of_day = [line for line, row in zip(lines, rows, strict=True) if row.start // DAY == day]
        plant.states(*of_day, name=f"{day}.csv")
        if number >= 3:
            plant.run()

    places = minute_count.calendar(origin, range(-3 * DAY, 10 * DAY), zone, shifts)
    expected = minute_count.count(rows, places, silence, micro_stop)
    lengths = Counter((day, shift) for day, shift, _ in places.values())
    published = plant.frame("from machine_shifts").to_dicts()
    for row in published:
        counted = expected.pop((row["machine"], row["day"], row["shift"]))
        assert {name: row[name] for name in COUNTED} == {name: counted[name] for name in COUNTED}
        assert sum(row[f"{s}_minutes"] for s in PRECEDENCE) == lengths[row["day"], row["shift"]]
    logged = [name for name in COUNTED if name not in ("no_data_minutes", "planned_stop_minutes")]
    assert not [key for key, left in expected.items() if any(left[name] for name in logged)]
    assert not plant.rows(
        """
        select machine, day, shift, sum(minutes), sum(minutes) filter (state = 'down') from timeline
        group by all
        except
        select machine, day, shift, minutes, nullif(down_minutes, 0)
        from machine_shifts join shifts using (day, shift)
        """
    )
