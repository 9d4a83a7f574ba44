"""Starts the `sandbox`, and ends it when a query takes too long or too much memory.

DuckDB's own limits do not suffice: one call of a function can neither be interrupted, nor is the
memory for its result counted.
"""

import atexit
import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue

import polars as pl
import psutil

from ....transforms.reading import limits
from ....transforms.reading.query import QueryError, QueryJob
from ...errors import RefreshError
from . import sandbox

_START_SECONDS = 120
_WATCH_SECONDS = 0.01
_IDLE_BYTES = 400_000_000
# What Python needs to start. No other variable reaches the query.
_INHERITED: tuple[str, ...] = ("SYSTEMROOT", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH", "PYTHONHOME")
# On Windows, polars cannot be imported without knowing the processor.
_INHERITED += ("PROCESSOR_ARCHITECTURE", "PROCESSOR_ARCHITEW6432")
_ADVICE = "Look for a join without a condition, or a recursion or range without an end."


class _Sandbox:
    def __init__(self) -> None:
        environment = {name: os.environ[name] for name in _INHERITED if name in os.environ}
        environment |= {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "TZ": "UTC"}
        self._child = subprocess.Popen(
            [sys.executable, "-P", str(Path(sandbox.__file__))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=environment | {"POLARS_MAX_THREADS": "1"},
        )
        assert self._child.stdin
        assert self._child.stdout
        self._requests, self._replies = self._child.stdin, self._child.stdout
        self._processes = [psutil.Process(self._child.pid)]
        self._thread = ThreadPoolExecutor(1)
        try:
            self._thread.submit(sandbox.receive, self._replies).result(_START_SECONDS)
        except (EOFError, TimeoutError):
            self.end()
            raise RefreshError(
                f"The process that runs queries did not start. Check that {sys.executable} can "
                "import duckdb and polars."
            ) from None
        # On Windows, a virtual environment's python.exe only launches the real one.
        self._processes += self._processes[0].children()

    @property
    def is_reusable(self) -> bool:
        return self._child.poll() is None and self._memory() < _IDLE_BYTES

    def run(self, job: QueryJob) -> pl.DataFrame | str:
        """The result, or DuckDB's message. After an exception the process must be ended."""
        seconds, memory = job.seconds, job.memory_bytes
        deadline = time.monotonic() + seconds
        reply = self._thread.submit(self._ask, job)
        while not wait([reply], _WATCH_SECONDS).done:
            if time.monotonic() > deadline:
                raise QueryError(f"It ran for more than the limit of {seconds:g} s. {_ADVICE}")
            if self._memory() > memory:
                raise QueryError(
                    f"It needs more than the limit of {memory / 1e6:,.0f} MB of memory. {_ADVICE}"
                )
        try:
            return reply.result()
        except (EOFError, OSError):
            raise QueryError(f"DuckDB crashed on it, or ran out of memory. {_ADVICE}") from None

    def end(self) -> None:
        for process in self._processes:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self._child.wait()
        self._thread.shutdown()
        for pipe in (self._requests, self._replies):
            with suppress(OSError):
                pipe.close()

    def _ask(self, job: QueryJob) -> pl.DataFrame | str:
        request = sandbox.Request(
            sql=job.sql,
            tables=list(job.tables),
            zone=job.zone,
            seconds=job.seconds,
            memory_bytes=job.memory_bytes,
            result_rows=job.result_rows,
            result_bytes=job.result_bytes,
            result_columns=limits.COLUMNS,
            cell_bytes=limits.LINE_BYTES,
        )
        sandbox.send(self._requests, json.dumps(request._asdict()).encode())
        for rows in job.tables.values():
            sandbox.send(self._requests, sandbox.packed(rows))
        if error := sandbox.receive(self._replies):
            return error.decode()
        return pl.read_ipc_stream(sandbox.receive(self._replies))

    def _memory(self) -> int:
        with suppress(psutil.NoSuchProcess):
            return sum(process.memory_info().rss for process in self._processes)
        return 0


# A start takes far longer than a small file's query, so one process serves file after file.
_idle: SimpleQueue[_Sandbox] = SimpleQueue()


def run_query(job: QueryJob) -> pl.DataFrame:
    """The `Engine` of `read_log`."""
    process = _reusable() or _Sandbox()
    try:
        result = process.run(job)
    except BaseException:
        process.end()
        raise
    if process.is_reusable:
        _idle.put(process)
    else:
        process.end()
    if isinstance(result, str):
        raise QueryError(result)
    return result


def _reusable() -> _Sandbox | None:
    with suppress(Empty):
        while not (process := _idle.get_nowait()).is_reusable:
            process.end()
        return process
    return None


@atexit.register
def _end_idle() -> None:
    while process := _reusable():
        process.end()
