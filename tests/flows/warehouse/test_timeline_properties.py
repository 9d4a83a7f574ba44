"""Each seed is one random calendar with 25 machines' random rows."""

import json
import random
from dataclasses import replace
from datetime import datetime, time, timedelta

import pytest

from support import minute_count
from support.minute_count import PRECEDENCE, WEEK, Row, Worked
from support.plants import PlantUnderTest

DAY = 1440
# Three days before a change of the clocks, which falls on a weekend.
SETTINGS = [
    ("Europe/Berlin", datetime(2024, 3, 28)),
    ("America/Detroit", datetime(2024, 10, 31)),
    ("Australia/Lord_Howe", datetime(2024, 4, 4)),
    ("America/Santiago", datetime(2024, 9, 5)),
]
MINUTES = range(-3 * DAY, 10 * DAY)
LINES = """
[[lines]]
name = "A"
stations = [{ name = "saws", machines = ["m0", "m1", "m2"] }, { name = "m3" }]
[[lines]]
name = "B"
stations = [
    { name = "mills", machines = ["m4", "m5", "m6"] },
    { name = "pair", machines = ["m7", "m8"] },
]
"""
# A line, a station, one of a station's machines, and a machine that is in no line.
GROUPS = {"A": ["m0", "m1", "m2", "m3"], "mills": ["m4", "m5", "m6"], "m7": ["m7"], "m9": ["m9"]}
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


def random_calendar(rng, days, who):
    """A pattern of shifts that gives way to another, each with any of the keys."""
    change = rng.choice(days)
    # Nothing is worked on the day of the change, so that the two cannot overlap.
    periods = [{"until": change - timedelta(days=1)}, {"from": change + timedelta(days=1)}]
    production_day = rng.choice(["start", "end"])
    shifts = []
    for period in rng.choice([periods, [{}]]):
        for shift in random_shifts(rng):
            shift |= period | {"production_day": production_day}
            shift["break_minutes"] = rng.choice([0, 20, 25])
            if not period and rng.random() < 0.3:
                del shift["days"]
                shift["dates"] = rng.sample(days, 3)
            shifts.append(shift | ({"applies_to": [who]} if who else {}))
    return shifts


def random_roster(rng, days, shifts):
    """On some days a day off, a shift of its own, or a usual one with other edges."""
    roster = []
    for day in days[rng.randrange(2) :: 2]:
        begins = datetime.combine(day, time()) + timedelta(hours=rng.randint(4, 22))
        hours = rng.choice([0, 6, 10])
        worked = Worked(day, "extra", begins, begins + timedelta(hours=hours), {})
        first, last = (min(days), max(days))
        in_force = [s for s in shifts if s.get("from", first) <= day <= s.get("until", last)]
        if in_force and rng.random() < 0.6:
            usual = minute_count.on_day(day, rng.choice(in_force))
            start, end = (
                edge + timedelta(minutes=rng.choice([-10, 0, 10]) * (edge.hour not in (0, 2, 3)))
                for edge in (usual.start, usual.end)
            )
            worked = replace(usual, start=start, end=end)
        # The clocks change in these hours of the weekend.
        if not any(e.weekday() > 4 and e.hour < 4 for e in (worked.start, worked.end)):
            roster.append(worked)
    return roster


def toml(key, value):
    if key in ("from", "until"):
        return f"{key} = {value}\n"
    return f"{key} = {json.dumps(value, default=str)}\n"


def assert_as_counted(rng, root, setting, shifts, places_of, *, plant_keys="", more="", roster=()):
    zone, origin = setting
    silence, micro_stop = rng.choice([None, 45]), rng.choice([0, 15])
    rows = [row for number in range(25) for row in random_rows(rng, f"m{number}")]
    config = f'[plant]\ntimezone = "{zone}"\nmicro_stop_minutes = {micro_stop}\ntimeline_days = 9\n'
    config += f'{plant_keys}{more}[[sources]]\nkind = "states"\npath = "logs/states/*"\n'
    config += f"max_silence_minutes = {silence}\n" if silence else ""
    for shift in shifts:
        config += "[[shifts]]\n" + "".join(toml(*item) for item in shift.items())

    def stamp(minute):
        return "" if minute is None else f"{(origin + timedelta(minutes=minute)).isoformat()}Z"

    # The days arrive out of order and in two refreshes, so that the sums are also patched.
    plant = PlantUnderTest(root, config)
    for number, day in enumerate(rng.sample(range(5), 5)):
        lines = [f"{r.machine},{stamp(r.start)},{stamp(r.end)},{r.state}" for r in rows]
        of_day = [line for line, row in zip(lines, rows, strict=True) if row.start // DAY == day]
        plant.states(*of_day, name=f"{day}.csv")
        if number >= 3:
            if part := roster[number - 3 :: 2]:
                plant.write(f"roster/{number}.csv", "start,end,shift,applies_to", *part)
            plant.run()

    expected = minute_count.count(rows, places_of, silence, micro_stop)
    published = plant.frame(
        "select own.*, minutes from machine_shifts as own left join shifts using (shift_key)"
    ).to_dicts()
    for row in published:
        counted = expected.pop((row["machine"], row["day"], row["shift"]))
        assert {name: row[name] for name in COUNTED} == {name: counted[name] for name in COUNTED}
        assert sum(row[f"{s}_minutes"] for s in PRECEDENCE) == row["minutes"]
    logged = [name for name in COUNTED if name not in ("no_data_minutes", "planned_stop_minutes")]
    assert not [key for key, left in expected.items() if any(left[name] for name in logged)]
    assert plant.value("select count(*) = count(distinct shift_key) from shifts")
    assert not plant.rows(
        """
        select machine, day, shift, sum(minutes), sum(minutes) filter (state = 'down') from timeline
        group by all
        except
        select machine, own.day, own.shift, minutes, nullif(down_minutes, 0)
        from machine_shifts as own join shifts using (shift_key)
        """
    )


@pytest.mark.parametrize("seed", range(8))
def test_shifts_against_a_minute_by_minute_count(seed, tmp_path):
    rng = random.Random(seed)
    zone, origin = setting = SETTINGS[seed % 4]
    shifts = [] if seed in (3, 4) else random_shifts(rng)
    places = minute_count.calendar(origin, MINUTES, zone, shifts)
    assert_as_counted(rng, tmp_path, setting, shifts, lambda _: places)


@pytest.mark.parametrize("seed", range(4))
def test_calendars_and_rosters_against_a_minute_by_minute_count(seed, tmp_path):
    rng = random.Random(seed)
    zone, origin = setting = SETTINGS[seed % 4]
    days = [origin.date() + timedelta(days=later) for later in range(5)]
    holidays = rng.sample(days, rng.randint(0, 1))
    for_all = random_calendar(rng, days, None) if seed % 3 == 2 else []
    shifts, roster, places = [*for_all], [], {}
    for who, machines in GROUPS.items():
        own = [] if for_all or rng.random() < 0.2 else random_calendar(rng, days, who)
        rostered = random_roster(rng, days, own + for_all) if rng.random() < 0.7 else []
        shifts += own
        roster += [f"{each.start},{each.end},{each.name},{who}" for each in rostered]
        calendar = minute_count.calendar(origin, MINUTES, zone, own + for_all, rostered, holidays)
        places |= dict.fromkeys(machines, calendar)
    others = minute_count.calendar(origin, MINUTES, zone, for_all, (), holidays)
    assert_as_counted(
        rng,
        tmp_path,
        setting,
        shifts,
        lambda machine: places.get(machine, others),
        plant_keys=toml("holidays", holidays),
        more=LINES + '[[sources]]\nkind = "shifts"\npath = "logs/roster/*"\n' * bool(roster),
        roster=roster,
    )
