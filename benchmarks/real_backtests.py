"""Backtests of the forecast on two public plant logs, from every worked day but the first five.

    python benchmarks/real_backtests.py FOLDER

FOLDER holds bottling-stops/logs/*.xlsx and polled-machines/logs/*.csv. Neither log states a rate
or a demand, so the round figures here are ours.
"""

import argparse
import shutil
import tempfile
from pathlib import Path

import polars as pl

from plantkpi.flows.cli import main as plantkpi
from plantkpi.flows.folder import PlantFolder
from plantkpi.flows.publish.published import open_results
from plantkpi.flows.warehouse.store import open_warehouse
from plantkpi.flows.warehouse.views.context import define_context
from plantkpi.flows.warehouse.views.windows import line_windows
from plantkpi.schemas.plant_file import parse_plant
from plantkpi.transforms.studies.estimate.estimation import estimate
from plantkpi.transforms.studies.forecast.checks import backtest
from plantkpi.transforms.studies.forecast.history import FEWEST_DAYS
from plantkpi.transforms.studies.forecast.outlook import Outlook
from plantkpi.transforms.studies.tables import Rows

PLANT = '[plant]\ntimezone = "UTC"\nwindow_days = 3650\n'
BOTTLING = """
[[sources]]
kind = "states"
path = "logs/*.xlsx"
sheet = "downtime_event_log"
columns = { start = ["date", "downtime_start_time"], end = ["date", "downtime_end_time"] }
constants = { machine = "filler", state = "down" }
gaps = "running"

[[sources]]
kind = "counts"
path = "logs/*.xlsx"
sheet = "daily_operation_summary"
columns = { time = ["date", "production_start_time"], count = "production_units" }
constants = { machine = "filler" }
"""
ROSTER = """
[[sources]]
kind = "shifts"
path = "logs/*.xlsx"
sheet = "daily_operation_summary"
columns = { start = ["date", "production_start_time"], end = ["date", "production_end_time"] }
"""
POLLED = """
[[sources]]
kind = "states"
path = "logs/*.csv"
columns = { machine = "asset", start = "ts", state = "status" }
states = { 0 = "idle", 1 = "running", 2 = "running", 3 = "down" }
max_silence_minutes = 10

[[sources]]
kind = "counts"
path = "logs/*.csv"
columns = { machine = "asset", time = "ts", count = "items" }
"""


def line(name, machine, rate, demand):
    return (
        f'[[lines]]\nname = "{name}"\ndemand_per_hour = {demand}\n'
        f'[[lines.stations]]\nname = "{machine}"\nrate_per_hour = {rate}\n'
    )


PLANTS = [
    ("bottling-stops", BOTTLING + ROSTER + line("bottling", "filler", 700, 250)),
    ("bottling-stops", BOTTLING + line("bottling, no calendar", "filler", 700, 250)),
    ("polled-machines", POLLED + "".join(line(f"polled {n}", n, 100, 30) for n in range(3))),
]


def checks_of(root):
    plantkpi(["run", str(root), "--no-prefect"])
    folder, plant = PlantFolder(root), parse_plant((root / "plant.toml").read_bytes())
    with open_results(folder.results) as results:
        as_of = results.value("select as_of from plant")
    with open_warehouse(folder.warehouse) as warehouse:
        define_context(warehouse, plant, as_of)
        windows = line_windows(warehouse, plant, as_of)
    for each in plant.lines:
        window = windows[each.name]
        outlook = Outlook.of(estimate(each, window, Rows(each.name)).model, each, window)
        origins = outlook.logged.outcomes().shifts.worked_days[FEWEST_DAYS:]
        for check in backtest(outlook, origins.tolist()):
            yield from ({"line": each.name, **row} for row in check.rows())


def scores(checks):
    def error(column):
        return 100 * (pl.col(column) - pl.col("good_units")).abs().sum() / pl.sum("good_units")

    def brier(column):
        return ((pl.col(column) - pl.col("is_met").cast(pl.Float64)) ** 2).mean()

    return (
        checks.filter(pl.col("horizon") != "shift", pl.col("past_units").is_not_null())
        .group_by("line", "horizon", maintain_order=True)
        .agg(
            origins=pl.len(),
            replayed=(pl.col("basis") == "replay").sum(),
            brier=brier("probability"),
            counting_brier=brier("past_probability"),
            error=error("likely_units"),
            counting_error=error("past_units"),
            in_range=100 * pl.mean("is_in_range"),
        )
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    folder, rows = parser.parse_args().folder, []
    for name, config in PLANTS:
        with tempfile.TemporaryDirectory() as scratch:
            root = Path(scratch)
            (root / "logs").mkdir()
            for file in (folder / name / "logs").iterdir():
                shutil.copyfile(file, root / "logs" / file.name)
            (root / "plant.toml").write_text(PLANT + config, "utf-8")
            rows += checks_of(root)
    with pl.Config(tbl_formatting="MARKDOWN", tbl_rows=-1, tbl_cols=-1, float_precision=3):
        print(scores(pl.DataFrame(rows, infer_schema_length=None)))


if __name__ == "__main__":
    main()
