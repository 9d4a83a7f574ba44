"""Four state logs of the same machines over seven weeks, which arrive over several nights."""

import random
from collections import Counter
from datetime import datetime, timedelta

import pytest

from support import several_logs
from support.minute_count import PRECEDENCE, Row
from support.plants import PlantUnderTest, assert_same_tables
from support.several_logs import Log

ORIGIN, TICK, DAY = datetime(2024, 3, 1), 10, 144
DAYS = 49
MACHINES = [f"m{number}" for number in range(16)]
COUNTED = [state for state in PRECEDENCE if state != "no_data"]


def stamp(tick):
    return "" if tick is None else (ORIGIN + timedelta(minutes=TICK * tick)).isoformat()


def random_file(rng, states, lengths, near=()):
    """Rows in bursts, so that they meet one another, and days apart, so that stops grow long."""
    first = rng.randrange(1, DAYS - 12) * DAY
    rows = {}
    for machine in rng.sample(MACHINES, 10):
        bursts = [first + rng.randrange(8 * DAY) for _ in range(3)]
        for burst in [row.start for row in near if row.machine == machine][::3] or bursts:
            for _ in range(rng.choice([1, 2, 5])):
                start, length = burst + rng.randint(-6, 12), rng.choice(lengths)
                end = None if length is None else start + length
                rows[machine, start] = Row(machine, start, end, rng.choice(states))
    return sorted(rows.values(), key=lambda row: row.start)


def random_keys(rng, logs):
    """Sets the keys of `logs`, and returns them as plant.toml."""
    config = ""
    for name, log in logs.items():
        config += f'[[sources]]\nkind = "states"\npath = "logs/{name}/*"\n'
        log.newest_file_wins = rng.random() < 0.5
        config += "newest_file_wins = true\n" * log.newest_file_wins
        if name == "notes":
            config += "explains_stops = true\n"
            continue
        log.priority, log.silence = rng.choice([0, 0, 1, -1]), rng.choice([None, None, 3])
        # Without a limit, a stop with no end in a list of stops has an unknown length.
        log.silence = 3 if name == "stops" else log.silence
        config += f"priority = {log.priority}\n"
        config += f"max_silence_minutes = {3 * TICK}\n" * bool(log.silence)
        if name == "stops":
            log.gaps = rng.choice(["running", "down"])
            log.span = range(rng.randint(0, 20) * DAY, rng.randrange(25 * DAY, 35 * DAY))
            config += f'gaps = "{log.gaps}"\nlogged_from = {stamp(log.span.start)[:10]}\n'
            config += f"logged_until = {stamp(log.span.stop)}\n"
    return config


def assert_as_counted(plant, logs, dropout):
    expected = Counter()
    for machine in MACHINES:
        logged = [log for name, log in logs.items() if name != "notes"]
        states = several_logs.bridged(several_logs.states(logged, machine, DAYS * DAY), dropout)
        states = several_logs.explained(states, logs["notes"].standing(machine), 1.5, 4 * DAY)
        for tick, state in enumerate(states):
            expected[machine, tick // DAY, state] += TICK * (state != "no_data")
    found = {
        (row["machine"], (row["day"] - ORIGIN.date()).days, state): row[f"{state}_minutes"]
        for row in plant.frame("from machine_days").to_dicts()
        for state in COUNTED
    }
    assert +Counter(found) == +expected


@pytest.mark.parametrize("seed", [1])
def test_nights_against_a_tick_by_tick_count_and_a_full_refresh(seed, tmp_path):
    rng = random.Random(seed)
    logs = {name: Log() for name in ("plc", "mes", "stops", "notes")}
    plant = PlantUnderTest(tmp_path)

    def export(name, *shape):
        file = f"{name}/{rng.random()}.csv"
        logs[name].files[file] = rows = random_file(rng, *shape)
        lines = (f"{r.machine},{stamp(r.start)},{stamp(r.end)},{r.state}" for r in rows)
        plant.write(file, "machine,start,end,state", *lines)
        return rows

    def export_all():
        changes = export("plc", ["running", "down", "down", "no_data"], [None])
        export("mes", PRECEDENCE, [None, 1, 2, 6, 300])
        export("stops", ["down", "setup"], [None, 1, 1, 3, 20])
        export("notes", PRECEDENCE, [None, 1, 2, 3, 30], changes)

    for night in range(5):
        if night < 2:
            dropout = rng.choice([0, 2, 4])
            keys = random_keys(rng, logs)
            plant.configure(f"[plant]\ndropout_seconds = {dropout * TICK * 60}\n{keys}")
        if night < 3:
            export_all()
        else:
            # One file alone, so that no other touches the time that it bears on.
            log = logs[rng.choice(["plc", "mes"]) if night == 3 else rng.choice(list(logs))]
            file = rng.choice(list(log.files))
            (tmp_path / "logs" / file).unlink()
            assert plant.command("forget", f"logs/{file}") == 0
            del log.files[file]
        plant.run()
        assert_as_counted(plant, logs, dropout)
    expected = plant.tables()
    assert_same_tables(plant.run("--full-refresh").tables(), expected)
