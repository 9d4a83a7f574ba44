"""`plantkpi run`: the refresh."""

import time
from contextlib import AbstractContextManager, nullcontext
from datetime import date
from importlib.util import find_spec
from typing import TYPE_CHECKING

from ....schemas.plant_file import ConfigError
from ...alerts.watch import alerting_failure
from ...folder import PlantFolder
from ...refresh.pipeline import Options, Outcome, check_call, refresh_plant
from ...refresh.runner import Runner
from ...refresh.summary import print_summary

if TYPE_CHECKING:
    from ...orchestration.cluster import Cluster


def run(
    folder: PlantFolder,
    as_of: date | None = None,
    full_refresh: bool = False,
    scheduler: str | None = None,
    tracked: bool = True,
) -> int:
    started = time.perf_counter()
    options = Options(as_of, full_refresh)
    check_call(folder, options)
    if tracked:
        from ...orchestration import set_up_for_commands

        set_up_for_commands()
    if scheduler is not None:
        # The workers have working directories of their own.
        folder = PlantFolder(folder.root.absolute())
    with alerting_failure(folder), _cluster(scheduler, folder, tracked) as cluster:
        outcome = (_tracked if tracked else _untracked)(folder, options, started, cluster)
    print_summary(folder, outcome)
    return 1 if outcome.problems else 0


# Prefect and Dask take seconds to import, so each is imported only where it is used.


def _cluster(
    scheduler: str | None, folder: PlantFolder, tracked: bool
) -> AbstractContextManager["Cluster | None"]:
    if scheduler is None:
        return nullcontext()
    if not find_spec("prefect_dask"):
        raise ConfigError(
            "--scheduler needs the extra `dask`, which is not installed. In plantkpi's source "
            'folder, run: pip install ".[dask]"'
        )
    from ...orchestration.cluster import connected

    return connected(scheduler, folder, tracked)


def _tracked(
    folder: PlantFolder, options: Options, started: float, cluster: "Cluster | None"
) -> Outcome:
    from ...orchestration.flow import Call
    from ...orchestration.server import prefect_server
    from ...orchestration.tracking import new_flow_run, tracked_refresh

    with prefect_server():
        return tracked_refresh(folder, new_flow_run(folder, options), Call(started, cluster))


def _untracked(
    folder: PlantFolder, options: Options, started: float, cluster: "Cluster | None"
) -> Outcome:
    if cluster is None:
        return refresh_plant(folder, options, Runner(started))
    from ...orchestration.cluster import ClusterRunner

    return refresh_plant(folder, options, ClusterRunner(started, cluster))
