"""Parsing files and studying lines on a Dask cluster. The warehouse is written here alone."""

import logging
import shutil
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from importlib.metadata import version
from typing import Any, TypeVar
from uuid import uuid4

from distributed import Client, Future, KilledWorker

from ...schemas.plant_file import ConfigError
from ..cli.terminal import err
from ..errors import RefreshError
from ..folder import PlantFolder
from ..refresh.lock import holding
from ..refresh.runner import Runner
from . import worker

T = TypeVar("T")
R = TypeVar("R")

CONNECT_SECONDS = 10
WORKERLESS_SECONDS = 60
# Enough to even out unequal jobs; more would only pay the cost of a task more often.
_BATCHES_PER_THREAD = 3


class Cluster:
    def __init__(self, client: Any, folder: PlantFolder) -> None:
        self.client = client
        self._folder = folder
        self._version = version("plantkpi")

    def check_workers(self) -> None:
        """Raises ConfigError unless there are workers, and each can do this plant's work."""
        try:
            self.client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except TimeoutError:
            address = self.client.scheduler.address
            raise ConfigError(
                f"The Dask scheduler at {address} has no workers. Start some with "
                f"`dask worker {address}`."
            ) from None

        # Being local, this is sent whole, and so runs where plantkpi is missing.
        def installed() -> str:
            from importlib import metadata

            try:
                return metadata.version("plantkpi")
            except metadata.PackageNotFoundError:
                return "none"

        found = self.client.run(installed, on_error="return")
        _refuse({name: worker.version_fault(each, self._version) for name, each in found.items()})
        with holding(self._folder, None):
            trial = self._folder.scratch / f"trial-{uuid4().hex}"
            trial.mkdir(parents=True)
            try:
                _refuse(self.client.run(worker.folder_fault, trial, self._folder.root))
            finally:
                shutil.rmtree(trial, ignore_errors=True)

    def reaches_prefect(self) -> bool:
        """Whether every worker can report to the server of the current flow run."""
        from prefect import runtime
        from prefect.settings import get_current_settings

        answers = self.client.run(
            worker.finds_flow_run, get_current_settings(), runtime.flow_run.id, on_error="return"
        )
        if all(answer is True for answer in answers.values()):
            return True
        err.print(
            "Not every worker can reach the Prefect server, so Prefect shows the steps without "
            "the workers' tasks. To see those, set PREFECT_API_URL to a server that all can reach."
        )
        return False

    def map(
        self,
        function: Callable[[T], R],
        jobs: Sequence[T],
        submit: Callable[..., Future[list[R]]] | None = None,
    ) -> Iterator[R]:
        """Yields the results in order. `submit` takes a call and its `key`, as Dask's does."""
        submit = submit or self.client.submit
        futures = []
        try:
            for batch in batches(jobs, _BATCHES_PER_THREAD * self._threads()):
                work = partial(worker.work, function, batch, self._folder, self._version)
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "Sending large graph")
                    futures.append(submit(work, key=f"{function.__name__}-{uuid4().hex}"))
            while futures:
                results = self._result(futures[0])
                # Dask would compute a held result again if its worker died, over files in use.
                futures.pop(0).release()
                yield from results
        except KilledWorker as error:
            raise RefreshError(
                f"Each Dask worker that took up the task {error.task!s} died, most likely for want "
                "of memory. Raise the workers' --memory-limit, or give each fewer threads."
            ) from error
        except CancelledError as error:
            raise self._lost() from error
        finally:
            for future in futures:
                future.release()

    def _result(self, future: Future[list[R]]) -> list[R]:
        last_worker = time.monotonic()
        while time.monotonic() - last_worker < WORKERLESS_SECONDS:
            try:
                return future.result(timeout=1)
            except TimeoutError:
                if future.status == "error":
                    raise
            if self._threads():
                last_worker = time.monotonic()
        raise RefreshError(
            f"The Dask cluster has had no workers for {WORKERLESS_SECONDS} s. Start them again, or "
            "run without --scheduler."
        )

    def _threads(self) -> int:
        if self.client.status != "running":
            raise self._lost()
        try:
            return int(sum(self.client.nthreads().values()))
        except OSError as error:
            raise self._lost() from error

    def _lost(self) -> RefreshError:
        return RefreshError(
            "The connection to the Dask scheduler was lost. Start it again, or run without "
            "--scheduler."
        )


class ClusterRunner(Runner):
    """Without Prefect."""

    def __init__(self, started: float, cluster: Cluster) -> None:
        super().__init__(started)
        self._cluster = cluster

    def map(self, function: Callable[[T], R], jobs: Sequence[T], /) -> Iterator[R]:
        return self._cluster.map(function, jobs)


def batches(jobs: Sequence[T], most: int) -> list[Sequence[T]]:
    """The jobs in order, in at most `most` batches (but at least one) of nearly equal length."""
    count = min(len(jobs), max(most, 1))
    return [jobs[len(jobs) * n // count : len(jobs) * (n + 1) // count] for n in range(count)]


@contextmanager
def connected(address: str, folder: PlantFolder, tracked: bool) -> Iterator[Cluster]:
    """`folder` is absolute. A `tracked` cluster's client takes Prefect tasks too."""
    connect: Any = Client
    if tracked:
        from prefect_dask.client import PrefectDaskClient

        connect = PrefectDaskClient
    # Dask logs a traceback for each fault that is reported here in a sentence.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        # Given no address, Dask would start a cluster of its own.
        if not address:
            raise ValueError("it is empty")
        client = connect(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        raise ConfigError(
            f"No Dask scheduler answers at '{address}' ({error}). Check that it runs, and give "
            "its address as tcp://HOST:PORT."
        ) from error
    try:
        cluster = Cluster(client, folder)
        cluster.check_workers()
        yield cluster
    finally:
        with suppress(OSError):
            client.close()


def _refuse(faults: dict[str, str | None]) -> None:
    unfit = {address: fault for address, fault in faults.items() if fault}
    if unfit:
        address, fault = min(unfit.items())
        others = f" {len(unfit) - 1} more worker(s) are unfit too." if len(unfit) > 1 else ""
        raise ConfigError(f"The Dask worker {address} {fault}{others}")
