"""How near the forecast comes to the truth, on simulated lines that are as rough as real ones.

    python benchmarks/forecasts.py [--lines 36] [--days 65] [--logged all]

Each line has 2 to 8 stations and its own blend of heavy-tailed repairs, bursts, hidden slowness,
varying cycles, common stops, bad days and a machine that changes. Its logs go through a whole
refresh. The truth is a long run of the same line as it is at the end of its logs.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.plants import PlantUnderTest
from support.rough_lines import CALENDAR, SHIFT, Rough, write_line

HOURS = SHIFT / 60
LOGGED = ("all", "end counts", "no waits", "no counts")
CHANGES = ("halve_repair_time", "add_speed")


def long_run(line: Rough, seed: int, cycles: float) -> np.ndarray:
    days = int(cycles / (2 * HOURS * line.rate.min() * len(line.rate)))
    return line.run(max(days, 1500), seed)[0][2:]


def score(plant: PlantUnderTest, name: str, line: Rough, logged: np.ndarray) -> dict[str, float]:
    truth = long_run(line, 0, 8e6)
    figure = plant.row(f"from line_reliability where line = '{name}' and engine = 'simulated'")
    output = plant.value(f"select throughput_per_hour from line_throughput where line = '{name}'")
    fix = plant.row(
        f"from improvements where line = '{name}' and engine = 'simulated' and rank = 1"
    )
    share, counted = (np.mean(each >= figure["demand"] * HOURS - 1e-9) for each in (truth, logged))
    chosen = (int(fix["station"].split()[-1]), fix["change"])
    tried = {chosen, *((at, change) for at in range(len(line.rate)) for change in CHANGES)}
    base = long_run(line, 1, 3e6).mean()
    gains = {each: (long_run(line.improved(*each), 1, 3e6).mean() - base) / HOURS for each in tried}
    return {
        "error": 100 * abs(figure["reliability"] - share),
        "past shifts": 100 * abs(counted - share),
        "covered %": 100 * (figure["reliability_low"] <= share <= figure["reliability_high"]),
        "width": 100 * (figure["reliability_high"] - figure["reliability_low"]),
        "output %": 100 * abs(output * HOURS / truth.mean() - 1),
        "past output %": 100 * abs(logged.mean() / truth.mean() - 1),
        "good fix %": 100 * (gains[chosen] >= 0.9 * max(gains.values())),
        "gain covered %": 100 * (fix["gain_low"] <= gains[chosen] <= fix["gain_high"]),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, default=36)
    parser.add_argument("--first", type=int, default=1, help="the first line's seed")
    parser.add_argument("--days", type=int, default=65, help="working days; 65 are 13 weeks")
    parser.add_argument("--logged", choices=LOGGED, default="all")
    parser.add_argument("--each", action="store_true", help="show every line")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        config, lines = f"[plant]\nstale_after_days = 0\nwindow_days = 365\n{CALENDAR}", {}
        for seed in range(given.first, given.first + given.lines):
            name, line = f"L{seed}", Rough.drawn(seed)
            demand = np.quantile(long_run(line, 2, 1e6), 0.2, method="lower") / HOURS
            own, made = write_line(Path(folder), name, line, given.days, seed, demand, given.logged)
            config, lines[name] = config + own, (line, made)
        plant = PlantUnderTest(folder, config).run()
        scores = pl.DataFrame([score(plant, name, *each) for name, each in lines.items()])
        doubted = plant.value("select count(*) from data_quality where topic = 'simulation_off'")
    with pl.Config(tbl_rows=-1, float_precision=1, tbl_hide_column_data_types=True):
        print(scores if given.each else "", scores.mean(), sep="\n")
    print(f"The model disagreed with the logs on {doubted} of {given.lines} lines.")


if __name__ == "__main__":
    main()
