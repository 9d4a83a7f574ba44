"""How well each feeder method recovers hidden feeders from logs written by the SimPy model.

python benchmarks/feeder_recovery.py [--quick] [--logs N]
"""

import argparse
import statistics
import sys
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from plantkpi.reliability.feeders import Starvation, correct_feeders
from plantkpi.reliability.repair_times import spread_of
from plantkpi.reliability.simulation import Effort, LoggedStarvations, calibrate, simulate
from support.simpy_line import SimpyLine, exponential, gamma, lognormal
from support.simulated_lines import assembly_line

METHODS = ("naive", "equal_speed", "known_speed", "calibrated")
THREE = ((90, 30, 3), (60, 20, 2), (70, 40, 2))
BUFFERED = assembly_line((70, 30, 5, 3))
CASES = {
    "one feeder, 60/h": (assembly_line((60, 20, 2)), exponential),
    "one slow, 45/h": (assembly_line((45, 20, 2)), exponential),
    "two, 70 and 60/h": (assembly_line((70, 20, 2), (60, 30, 3)), exponential),
    "two, 80 and 50/h": (assembly_line((80, 30, 3), (50, 20, 2)), exponential),
    "three, 90, 60 and 70/h": (assembly_line(*THREE), exponential),
    "three, lognormal repairs, CV 0.5": (assembly_line(*THREE), lognormal(0.5)),
    "three, lognormal repairs, CV 2": (assembly_line(*THREE), lognormal(2)),
    "three, gamma repairs, CV 0.5": (assembly_line(*THREE), gamma(0.5)),
    "three, gamma repairs, CV 2": (assembly_line(*THREE), gamma(2)),
    "one slow, lognormal, CV 2": (assembly_line((45, 20, 2)), lognormal(2)),
    "one with a buffer of 3": (BUFFERED, exponential),
    "the same, lognormal, CV 0.5": (BUFFERED, lognormal(0.5)),
    "the same, lognormal, CV 2": (BUFFERED, lognormal(2)),
    "the same, gamma, CV 2": (BUFFERED, gamma(2)),
}


def with_logged_spreads(line, run):
    for each in line.stations:
        spread = spread_of(np.array(run.minutes_by_state(each.name)["down"]))
        machine = replace(
            each.machines[0], repair_cv=spread.cv, repair_distribution=spread.distribution
        )
        line = line.with_station(each.name, machines=(machine,))
    return line


def estimates(line, run):
    """The line as each method has it, or None. Of the feeders, only starvations are known."""
    line = with_logged_spreads(line, run)
    lengths, planned = run.minutes_by_state("assembly"), 60 * run.hours
    starved = {feeder: lengths["starved", feeder.name] for feeder in line.feeders}
    found = defaultdict(dict)
    for each in correct_feeders(
        [
            Starvation(
                feeder.name, sum(waits) / planned, planned / len(waits), feeder.rate_per_hour
            )
            for feeder, waits in starved.items()
        ],
        up_share=1 - sum(lengths["down"]) / planned,
        blocked_share=sum(lengths["blocked"]) / planned,
        main_starved_share=sum(lengths["starved"]) / planned,
        station_rate_per_hour=line.stations[1].rate_per_hour,
    ):
        if each.mtbf_minutes is not None:
            keys = {"mtbf_minutes": each.mtbf_minutes, "mttr_minutes": each.mttr_minutes}
            if each.method != "known_speed":
                keys["rate_per_hour"] = line.stations[1].rate_per_hour
            found[each.method][each.feeder] = keys
    lines = dict.fromkeys(METHODS)
    for method, feeders in found.items():
        if len(feeders) == len(line.feeders):
            lines[method] = line
            for name, keys in feeders.items():
                lines[method] = lines[method].with_feeder(name, **keys)
    logged = {feeder.name: LoggedStarvations(waits, run.hours) for feeder, waits in starved.items()}
    calibration = calibrate(line, logged, fit_repair_cv=True)
    if all(fit.converged for fit in calibration.feeders.values()):
        lines["calibrated"] = calibration.line
    return lines


def errors(line, fitted, true_throughput):
    """Relative errors of the worst feeder's MTBF and MTTR, and of the line's throughput."""
    pairs = list(zip(fitted.feeders, line.feeders, strict=True))
    return (
        max((found.mtbf_minutes / true.mtbf_minutes - 1 for found, true in pairs), key=abs),
        max((found.mttr_minutes / true.mttr_minutes - 1 for found, true in pairs), key=abs),
        simulate(fitted, Effort(10_000, seed=1)).throughput_per_hour.value / true_throughput - 1,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--logs", type=int, default=1)
    arguments = parser.parse_args()
    hours, trials = 200 if arguments.quick else 1600, arguments.logs
    print(f"Errors in % of MTBF / MTTR / throughput: the worst feeder and the worst of {trials}")
    print(f"logs of {hours:,} hours. The true throughput is that of those SimPy runs together.\n")
    print(
        "| hidden feeders | " + " | ".join(f"`{method}`" for method in METHODS) + " | fitted CV |"
    )
    print("| --- " * (2 + len(METHODS)) + "|")
    for title, (line, repair_time) in CASES.items():
        runs = (SimpyLine(line, hours, seed, repair_time) for seed in range(trials))
        rates, found = zip(
            *((r.throughput_per_hour, estimates(line, r)) for r in runs), strict=True
        )
        cells = []
        for method in METHODS:
            if any(each[method] is None for each in found):
                cells.append("no figure")
                continue
            rows = [errors(line, x[method], statistics.mean(rates)) for x in found]
            mtbf, mttr, rate = (100 * max(column, key=abs) for column in zip(*rows, strict=True))
            cells.append(f"{mtbf:+.0f} / {mttr:+.0f} / {rate:+.1f}")
        cvs = [f.repair_cv or 1 for x in found if x["calibrated"] for f in x["calibrated"].feeders]
        cells.append(f"{min(cvs):.1f} to {max(cvs):.1f}" if cvs else "")
        print(f"| {title} | " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
