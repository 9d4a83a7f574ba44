"""The refresh on 200 machines' simulated logs, against DuckDB's bare load and a pandas script.

Each is a process of its own, timed from start to exit. The plant has three shifts, and a day is
about 26,000 rows. In the last case its machines are also 20 lines, which are traced and studied.
One more day is also added to a plant that has only the last tenth of the days.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import polars as pl
import psutil
from polars.testing import assert_frame_equal

from plantkpi.flows.cli.demo_plant import write_demo_plant
from plantkpi.reliability.simulation import Line, Machine, Station
from plantkpi.schemas.plant_file import parse_plant
from plantkpi.transforms.simulated_logs import simulated_logs, working_periods

LINES, STATIONS = 20, 10
FIRST_DAY = date(2023, 1, 1)
SHIFTS = {"early": ("06:00", "14:00"), "late": ("14:00", "22:00"), "night": ("22:00", "06:00")}
REASONS = {"down": {"jam": 5, "sensor fault": 3, "tool break": 1}, "setup": {"changeover": 1}}
REFRESH = "import sys; from plantkpi.flows.cli import main; sys.exit(main())"
PANDAS_SCRIPT = Path(__file__).with_name("pandas_days.py")
BARE_LOAD = """
import sys, duckdb
with duckdb.connect(sys.argv[2]) as database:
    database.execute("create table log as from read_csv($files)", {"files": sys.argv[1] + "/*"})
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float


def names(line: int) -> list[str]:
    return [f"L{line:02}-M{station}" for station in range(STATIONS)]


def configuration(lines: int) -> str:
    parts = ['[plant]\nname = "Load benchmark (simulated)"\ntimezone = "UTC"']
    parts += [
        f'[[shifts]]\nname = "{n}"\nstart = "{a}"\nend = "{b}"' for n, (a, b) in SHIFTS.items()
    ]
    for line in range(lines):
        parts.append(f'[[lines]]\nname = "L{line:02}"\ndemand_per_hour = 10')
        parts += [
            f'[[lines.stations]]\nname = "{name}"\nrate_per_hour = 12' for name in names(line)
        ]
    return "\n".join(parts)


def simulate(rows: int) -> pl.DataFrame:
    """Whole days that make up at least `rows`, and one more, with each row's `day`."""
    plant = parse_plant(configuration(0).encode())
    working = working_periods(plant, FIRST_DAY, FIRST_DAY + timedelta(days=rows // 22_000 + 2))
    logs = []
    for line in range(LINES):
        stations = [
            Station(name, 12, (Machine(name, 30, 3, 480, 10),), buffer_after=5)
            for name in names(line)
        ]
        reasons = dict.fromkeys(names(line), REASONS)
        log = simulated_logs(Line(tuple(stations)), working, line, reasons, 480).states
        logs.append(log.drop("starved_by").cast({pl.String: pl.Categorical}))
    log = pl.concat(logs).sort("start", maintain_order=True)
    log = log.with_columns(day=(pl.col("start") - timedelta(hours=6)).dt.date())
    return log.filter(pl.col("day") <= log["day"][rows] + timedelta(days=1))


def write(rows: pl.DataFrame, file: Path) -> None:
    rows.drop("day").write_csv(file, datetime_format="%Y-%m-%d %H:%M:%S")


def measure(*arguments: object, python: str = sys.executable) -> Cost:
    began, peak = time.perf_counter(), 0
    child = psutil.Popen([python, *map(str, arguments)], stdout=subprocess.DEVNULL)
    while child.poll() is None:
        peak = max(peak, child.memory_info().rss)
        time.sleep(0.01)
    if child.returncode:
        raise SystemExit(f"{arguments} failed")
    return Cost(time.perf_counter() - began, peak / 1e6)


def refresh(plant: Path) -> Cost:
    cost = measure("-c", REFRESH, "run", plant, "--no-prefect")
    run = pl.read_parquet(plant / "out" / "parquet" / "runs.parquet").sort("run_id")[-1]
    steps = run.select("^.*_seconds$").row(0, named=True)
    times = (f"{step.removesuffix('_seconds')} {time:.1f}" for step, time in steps.items() if time)
    print(f"{plant.name}: {', '.join(times)}", file=sys.stderr)
    return cost


def write_plant(log: pl.DataFrame, plant: Path, is_daily: bool) -> Path:
    """Returns the folder of the logs."""
    logs = plant / "logs" / "states"
    logs.mkdir(parents=True)
    for part in log.partition_by("day") if is_daily else [log]:
        write(part, logs / f"{part['day'][0]}.csv")
    return logs


def first_load(plant: Path, lines: int) -> Cost:
    shutil.rmtree(plant / "out", ignore_errors=True)
    (plant / "plant.toml").write_text(configuration(lines), "utf-8")
    return refresh(plant)


def one_more_day(plant: Path, day: pl.DataFrame) -> Cost:
    file = plant / "logs" / "states" / "last-day.csv"
    write(day, file)
    cost = refresh(plant)
    file.unlink()
    return cost


def check_against_pandas(plant: Path, result: Path) -> None:
    theirs = pl.read_csv(result, try_parse_dates=True).sort("day", "machine")
    ours = pl.read_parquet(plant / "out" / "parquet" / "machine_days.parquet")
    assert_frame_equal(ours.select(theirs.columns), theirs, check_dtypes=False)


def ratio(cost: Cost, other: Cost) -> str:
    return f"{cost.seconds / other.seconds:.2f} ({other.seconds:.1f} s)"


def compare(log: pl.DataFrame, root: Path, is_daily: bool, pandas: str) -> Iterator[list[str]]:
    """A row of the table for each case that has these files."""
    first_day, last_day = min(log["day"].unique()), max(log["day"].unique())
    history, day = log.filter(pl.col("day") < last_day), log.filter(day=last_day)
    recent = history.filter(pl.col("day") >= last_day - (last_day - first_day) / 10)
    whole, tenth = root / "whole", root / "tenth"
    logs = write_plant(history, whole, is_daily)
    write_plant(recent if recent.height else history, tenth, is_daily)
    bare = measure("-c", BARE_LOAD, logs, root / "bare.duckdb")
    script = measure(PANDAS_SCRIPT, logs, root / "pandas.csv", python=pandas)
    for lines in (0, LINES) if is_daily else (0,):
        first = first_load(whole, lines)
        check_against_pandas(whole, root / "pandas.csv")
        night = one_more_day(whole, day)
        first_load(tenth, lines)
        yield [
            f"{history.height / 1e6:.1f} M",
            str(len(list(logs.iterdir()))),
            str(lines),
            f"{first.seconds:.1f} s",
            ratio(first, bare),
            ratio(first, script),
            f"{first.megabytes:,.0f} MB",
            f"{night.seconds:.1f} s",
            ratio(night, bare),
            ratio(night, one_more_day(tenth, day)),
        ]


def demo(root: Path) -> list[str]:
    write_demo_plant(root / "demo")
    first, again = refresh(root / "demo"), refresh(root / "demo")
    return [f"{again.seconds:.1f} s", ratio(again, first)]


def print_table(headings: list[str], rows: list[list[str]]) -> None:
    print()
    for cells in (headings, ["---:"] * len(headings), *rows):
        print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000, help="default: %(default)s")
    parser.add_argument(
        "--pandas",
        default=sys.executable,
        metavar="PYTHON",
        help="an interpreter that has pandas. Installed beside plantkpi, pandera imports it too",
    )
    options = parser.parse_args()
    print(f"{os.cpu_count()} cores")
    log, rows = simulate(options.rows), []
    for is_daily in (False, True):
        with tempfile.TemporaryDirectory() as folder:
            rows += compare(log, Path(folder), is_daily, options.pandas)
    first = ["first load", "÷ DuckDB's load", "÷ pandas", "peak memory"]
    night = ["one more day", "÷ DuckDB's load", "÷ on a tenth of the history"]
    print_table(["rows", "files", "lines", *first, *night], rows)
    with tempfile.TemporaryDirectory() as folder:
        print_table(["the demo with nothing new", "÷ its first refresh"], [demo(Path(folder))])


if __name__ == "__main__":
    main()
