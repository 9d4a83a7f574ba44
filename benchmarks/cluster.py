"""What Prefect and a Dask cluster add to a refresh.

Everything runs on this machine, so the cluster has no more cores than a local run and cannot be
faster.
"""

import argparse
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from distributed import LocalCluster

from plantkpi.flows.folder import PlantFolder

PLANTKPI = ("-c", "import sys; from plantkpi.flows.cli import main; sys.exit(main())")
WORKERS = 2


def refresh(root: Path, repeats: int, *arguments: str, **environment: str) -> float:
    """The shortest first refresh, from the start of its process to the exit."""
    times = []
    for _ in range(repeats):
        shutil.rmtree(root / "out", ignore_errors=True)
        began = time.perf_counter()
        subprocess.run(
            [sys.executable, *PLANTKPI, "run", str(root), *arguments],
            env=os.environ | environment,
            check=True,
            capture_output=True,
        )
        times.append(time.perf_counter() - began)
    return min(times)


def write_least_plant(root: Path) -> None:
    (root / "logs" / "states").mkdir(parents=True)
    (root / "plant.toml").write_text('[plant]\ntimezone = "UTC"\n', "utf-8")
    log = "machine,start,end,state\nsaw,2025-03-01 08:00,2025-03-01 09:00,running\n"
    (root / "logs" / "states" / "log.csv").write_text(log, "utf-8")


@contextmanager
def standing_server() -> Iterator[str]:
    from plantkpi.flows.orchestration import set_up_for_commands

    set_up_for_commands()
    from plantkpi.flows.orchestration.server import prefect_server

    with socket.create_server(("127.0.0.1", 0)) as trial:
        port = trial.getsockname()[1]
    with prefect_server(port):
        yield f"http://127.0.0.1:{port}/api"


def task_cost(address: str, folder: PlantFolder, tasks: int, tracked: bool) -> float:
    """Seconds for a task that does nothing, when each is sent after the last has returned."""
    from plantkpi.flows.orchestration.cluster import connected
    from plantkpi.flows.orchestration.flow import TaskRunner

    with connected(address, folder, tracked) as cluster:
        mapper = TaskRunner(0, cluster).map if tracked else cluster.map
        list(mapper(abs, [0] * 2 * WORKERS))
        began = time.perf_counter()
        for _ in range(tasks):
            list(mapper(abs, [0]))
        return (time.perf_counter() - began) / tasks


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one repeat, for a smoke run")
    repeats, tasks = (1, 5) if parser.parse_args().quick else (2, 30)
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        for name in [name for name in os.environ if name.startswith("PREFECT_")]:
            del os.environ[name]
        os.environ.update(PREFECT_HOME=str(scratch / "prefect"), DO_NOT_TRACK="1")
        least = scratch / "least"
        write_least_plant(least)

        plain = refresh(least, repeats, "--no-prefect")
        times = {"Prefect, temporary server, first use": refresh(least, 1)}
        times["Prefect, temporary server"] = refresh(least, repeats)
        url = stack.enter_context(standing_server())
        times["Prefect, standing server"] = refresh(least, repeats, PREFECT_API_URL=url)
        address = stack.enter_context(
            LocalCluster(
                n_workers=WORKERS,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                local_directory=str(scratch),
            )
        ).scheduler_address
        from prefect import flow

        plain_task = task_cost(address, PlantFolder(least), tasks, tracked=False)
        tracked_task = flow(lambda: task_cost(address, PlantFolder(least), tasks, tracked=True))()
        far = ("--scheduler", address)
        times["cluster, `--no-prefect`"] = refresh(least, repeats, "--no-prefect", *far)
        times["cluster, standing server"] = refresh(least, repeats, *far, PREFECT_API_URL=url)

    print("| a refresh of one row | seconds | more than `--no-prefect` |\n| --- | ---: | ---: |")
    for name, seconds in {"`--no-prefect`": plain, **times}.items():
        print(f"| {name} | {seconds:.1f} | {seconds - plain:.1f} |")
    print(
        f"\nA cluster's task: {plain_task * 1e3:.0f} ms; with Prefect, {tracked_task * 1e3:.0f} ms."
    )


if __name__ == "__main__":
    main()
