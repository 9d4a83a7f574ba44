"""Running a refresh's steps without Prefect: retries, and a pool of threads."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from ..errors import RETRY_DELAYS_SECONDS, is_passing

T = TypeVar("T")
R = TypeVar("R")

_MOST_THREADS = 4


class Runner:
    """Runs the steps in this process, untracked. Prefect's flow has a runner of its own."""

    def __init__(self, started: float | None = None) -> None:
        # On `time.perf_counter`. All time since that is not a step's counts as overhead.
        self.started = time.perf_counter() if started is None else started

    def run(self, name: str, step: Callable[[], R]) -> R:
        for delay in RETRY_DELAYS_SECONDS:
            try:
                return step()
            except Exception as error:
                if not is_passing(error):
                    raise
            time.sleep(delay)
        return step()

    def map(self, function: Callable[[T], R], jobs: Sequence[T], /) -> Iterator[R]:
        # One more than the cores, since a thread often waits for the disk or for polars.
        pool = ThreadPoolExecutor(min(_MOST_THREADS, (os.cpu_count() or 1) + 1))
        try:
            yield from pool.map(function, jobs)
        finally:
            pool.shutdown(cancel_futures=True)
