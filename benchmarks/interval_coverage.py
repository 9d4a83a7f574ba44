"""How often each engine's 90 % interval holds the truth, on simulated logs of known lines.

    python benchmarks/interval_coverage.py [--quick] [--trials N]

Each trial simulates fresh logs of one eight-hour shift a day, and studies them as a refresh does.
The truth is the same engine's figure for the parameters that the logs were simulated from.
"""

import argparse
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

from plantkpi.reliability import simulation
from plantkpi.schemas.lines import Line
from plantkpi.transforms.studies.engines import engine, simulated
from plantkpi.transforms.studies.study import study_line

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.line_windows import EMPTY, as_logged, simulated_window


def station(name, rate, machines, mtbf, mttr, **keys):
    names = [f"{name}{number}" for number in range(machines)]
    times = {"mtbf_minutes": mtbf, "mttr_minutes": mttr}
    return {"name": name, "machines": names, "rate_per_hour": rate, **times, **keys}


MACHINING = {
    "name": "parallel machines, rework",
    "demand_per_hour": 17,
    "maintenance_budget": 300,
    "batch_demand": 17,
    "batch_input": 20,
    "order_quantity": 10,
    "stations": [
        station("turn", 11, 3, 240, 25, qualified_rate=0.98, buffer_after=4, repair_cost=400),
        station("hob", 12, 2, 300, 20, qualified_rate=0.97, buffer_after=4, repair_cost=700),
        station("gauge", 26, 1, 400, 15, qualified_rate=0.92, rework_to="hob", rework_share=0.8),
    ],
}
BRAKES = {"name": "brakes", "rate_per_hour": 30, "mtbf_minutes": 150, "mttr_minutes": 10}
ASSEMBLY = {
    "name": "assembly, hidden feeder",
    "demand_per_hour": 22.5,
    "batch_demand": 22,
    "batch_input": 24,
    "order_quantity": 10,
    "feeder_method": "calibrated",
    "stations": [
        station("weld", 30, 1, 200, 10, qualified_rate=0.98, buffer_after=3),
        station("assemble", 30, 1, 150, 8, buffer_after=3, feeders=[BRAKES]),
        station("test", 30, 1, 300, 12, qualified_rate=0.97),
    ],
}


def figures(line, window):
    return (
        study_line(line, window)
        .tables["line_reliability"]
        .rows_by_key("engine", named=True, unique=True)
    )


def coverage(declared, days, trials):
    """By engine: the truth, the share of intervals that hold it, and their mean width."""
    known = Line.model_validate(declared)
    line, actual = as_logged(known)
    truth = {name: row["reliability"] for name, row in figures(known, EMPTY).items()}
    long_run = simulation.simulate(actual, simulation.Effort(hours=1e6, operations=2e8), 8)
    truth["simulated"] = long_run.share_of_shifts_meeting(known.demand_per_hour).value
    intervals = defaultdict(list)
    for trial in range(1, trials + 1):
        for name, row in figures(line, simulated_window(actual, days, 1000 * days + trial)).items():
            intervals[name].append((row["reliability_low"], row["reliability_high"]))
    for name, pairs in intervals.items():
        low, high = np.array(pairs).T
        holds = (low <= truth[name]) & (truth[name] <= high)
        yield name, truth[name], holds.mean(), (high - low).mean()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--days", type=int, nargs="+", default=[30])
    options = parser.parse_args()
    trials = 3 if options.quick else options.trials
    # Rankings and sensitivities take most of a study's time, and no part in its intervals.
    engine.Engine._rank = lambda *_: []
    simulated.Simulation.rank_improvements = simulated.Simulation.add_sensitivity = lambda *_: None

    print(
        f"{trials} trials a row, so chance alone moves coverage by {30 / trials**0.5:.1f} points.\n"
    )
    print("| line | days | engine | truth | coverage | mean width |")
    print("| --- | --- | --- | --- | --- | --- |")
    for declared in (MACHINING, ASSEMBLY):
        for days in options.days:
            for name, truth, share, width in coverage(declared, days, trials):
                cells = (
                    declared["name"],
                    days,
                    name,
                    f"{truth:.3f}",
                    f"{share:.1%}",
                    f"{width:.3f}",
                )
                print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
