"""Makes plant.tar.xz: a small plant with simulated logs, as a release stored and published it.

Usage: python store_plant.py COMMAND, where COMMAND is the `plantkpi` of the release (cb1f024).
The archive is a record of that release. Never make it again with a later one.
"""

import random
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections import defaultdict
from datetime import datetime, timedelta
from pathlib import Path

ARCHIVE = Path(__file__).with_name("plant.tar.xz")
KEPT = ("plant.toml", "out/warehouse.duckdb", "out/warehouse.originals", "out/results.duckdb")
FIRST_SHIFT = datetime(2025, 3, 17, 6)
NIGHTS = 4
SHIFTS = ("early", "late", "night")
MINUTE, SHIFT, DAY = timedelta(minutes=1), timedelta(hours=8), timedelta(days=1)
CONFIG = """\
shifts = [
    { name = "early", start = "06:00", end = "14:00", breaks = [["10:00", "10:30"]] },
    { name = "late", start = "14:00", end = "22:00" },
    { name = "night", start = "22:00", end = "06:00" },
]

[plant]
name = "Simulated axles"
timezone = "Europe/Berlin"
micro_stop_minutes = 3

[[sources]]
kind = "states"
path = "logs/states/*"
states = { R = "running", F = "down", C = "setup", W = "starved", B = "blocked" }

[[sources]]
kind = "states"
path = "logs/stops.csv"
constants = { machine = "paint", state = "down" }
gaps = "running"

[[sources]]
kind = "counts"
path = "logs/counter/*"
cumulative = true
rollover = 65536
time_marks = "end"

[[sources]]
kind = "inspections"
path = "logs/inspections/*"
columns = { time = "date" }

[[lines]]
name = "axle"
demand_per_hour = 40
maintenance_budget = 300
order_quantity = 40
batch_demand = 30
stations = [
    { name = "press", rate_per_hour = 60, repair_cost = 200 },
    { name = "weld", machines = ["weld 1", "weld 2"], rate_per_hour = 32, repair_cost = 100 },
    { name = "paint", rate_per_hour = 58, repair_cost = 150 },
]
"""
STOPS = (("F", "jam"), ("F", "Störung"), ("C", "tool change"), ("W", ""), ("B", ""))


def intervals(draw, begin):
    """One machine's production day, as (start, end, code, reason)."""
    now, end = begin, begin + DAY
    while now < end:
        for code, reason, longest in (("R", "", 200), (*draw.choice(STOPS), 25)):
            if now < end:
                until = min(now + draw.randint(1, longest) * MINUTE, end)
                yield now, until, code, reason
                now = until


def running_minutes(rows, start, end):
    spans = (min(until, end) - max(since, start) for since, until, code, _ in rows if code == "R")
    return sum(max(span // MINUTE, 0) for span in spans)


def nightly_exports():
    """For each night, the lines of the files that are written or overwritten."""
    draw, counter, before = random.Random(1), 63000, {}
    for night in range(NIGHTS):
        begin = FIRST_SHIFT + night * DAY
        day, files = begin.date(), defaultdict(list)
        logs = {name: list(intervals(draw, begin)) for name in ("press", "weld 1", "weld 2")}
        states = files[f"states/{day}.csv"] = ["machine,start,end,state,reason"]
        states += [",".join(map(str, (name, *row))) for name in logs for row in logs[name]]
        files["stops.csv"] = ["Start;Duration (min);Reason"] + [
            f"{start:%d.%m.%Y %H:%M};{(end - start) // MINUTE};{reason}"
            for start, end, code, reason in intervals(draw, begin)
            if code == "F"
        ]
        # Readings at the edges of shifts leave no doubt about the shift in which a unit was made.
        readings = files[f"counter/{day}.csv"] = ["machine,time,count", f"press,{begin},{counter}"]
        inspections = files[f"inspections/{day}.csv"] = ["station,date,shift,passed,failed"]
        for index, shift in enumerate(SHIFTS):
            start = begin + index * SHIFT
            made = running_minutes(logs["press"], start, start + SHIFT) * 85 // 100
            counter = (counter + made) % 65536
            readings.append(f"press,{start + SHIFT},{counter}")
            for station in ("press", "weld", "paint"):
                failed = draw.randint(0, 9)
                inspections.append(f"{station},{day},{shift},{made - failed},{failed}")
                made -= failed
        if night == 0:
            states.append(f"press,soon,{begin},F,jam")
            inspections.append(f"weld,{day},late,many,2")
        if night == 1:
            states.insert(5, f"weld 2,{begin},{begin + MINUTE},X7,")
            files["states/notes.txt"] = ["Ask maintenance about the press."]
        if night == 2:
            # Yesterday's file comes again, in which the jams have become tool changes.
            name = f"states/{day - DAY}.csv"
            files[name] = [line.replace(",F,jam", ",C,tool change") for line in before[name]]
        yield (before := files)


def refresh(command, root, status):
    ended = subprocess.run([command, "run", root.name, "--no-prefect"], cwd=root.parent)
    assert ended.returncode == status


def without_owner(member):
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


def store(command, root):
    root.mkdir()
    (root / "plant.toml").write_text(CONFIG, "utf-8")
    for files in nightly_exports():
        for name, lines in files.items():
            (root / "logs" / name).parent.mkdir(parents=True, exist_ok=True)
            (root / "logs" / name).write_text("".join(f"{line}\n" for line in lines), "utf-8")
        refresh(command, root, status=int("states/notes.txt" in files))
        (root / "logs/states/notes.txt").unlink(missing_ok=True)
    shutil.rmtree(root / "logs")
    refresh(command, root, status=0)
    with tarfile.open(ARCHIVE, "w:xz", dereference=True) as archive:
        for name in KEPT:
            archive.add(root / name, name, filter=without_owner)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        store(sys.argv[1], Path(folder, "plant"))
