"""The refresh inside a Prefect flow: one task for each step, and the summary as an artifact."""

import hashlib
import re
import socket
import time
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar, copy_context
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from prefect import Task, get_run_logger, runtime
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import get_client
from prefect.client.schemas.objects import FlowRun, State
from prefect.states import Completed, Failed

from ...schemas.plant_file import ConfigError
from ..errors import RETRY_DELAYS_SECONDS, explain, is_passing
from ..folder import PlantFolder
from ..refresh.pipeline import Options, Outcome, refresh_plant
from ..refresh.runner import Runner
from ..refresh.summary import markdown_summary

if TYPE_CHECKING:
    from .cluster import Cluster

T = TypeVar("T")
R = TypeVar("R")

_PARTIAL = "Published, but: "


def plant_label(folder: PlantFolder) -> str:
    """The plant's name in Prefect. Folders of one name, on one machine or several, differ in it."""
    root = folder.root.resolve()
    digest = hashlib.sha256(socket.gethostname().encode() + bytes(root)).hexdigest()[:8]
    return "-".join([*re.findall(r"[a-z0-9]+", root.name.lower()), digest])


def _task(name: str, work: Callable[..., R], **retrying: Any) -> Task[..., R]:
    return Task(work, name=name, cache_policy=NO_CACHE, persist_result=False, **retrying)


def _is_worth_a_retry(task: object, task_run: object, state: State[Any]) -> bool:
    return isinstance(state.data, BaseException) and is_passing(state.data)


def _call(work: Callable[[], R]) -> R:
    return work()


class TaskRunner(Runner):
    """Runs each step as a Prefect task. To be made inside the flow."""

    def __init__(self, started: float, cluster: "Cluster | None") -> None:
        super().__init__(started)
        self._cluster = cluster
        self._tracks_workers = cluster is not None and cluster.reaches_prefect()
        self._flow_context = copy_context()

    def run(self, name: str, step: Callable[[], R]) -> R:
        return _task(
            name,
            step,
            retries=len(RETRY_DELAYS_SECONDS),
            retry_delay_seconds=list(RETRY_DELAYS_SECONDS),
            retry_condition_fn=_is_worth_a_retry,
        )()

    def map(self, function: Callable[[T], R], jobs: Sequence[T], /) -> Iterator[R]:
        if self._cluster is None:
            return super().map(function, jobs)
        if not self._tracks_workers:
            return self._cluster.map(function, jobs)
        client, task = self._cluster.client, _task(function.__name__, _call)

        def submit(batch: Callable[[], list[R]], key: str) -> Any:
            # From the flow, as Prefect would send the calling task along, open files and all.
            return self._flow_context.run(client.submit, task, batch, key=key)

        return self._cluster.map(function, jobs, submit)


@dataclass
class Call:
    """What a command gives the flow and gets back that is no business of the server's."""

    started: float
    cluster: "Cluster | None" = None
    outcome: Outcome | None = None
    error: Exception | None = None
    is_recorded: bool = False


CALL: ContextVar[Call | None] = ContextVar("call", default=None)


def refresh_in_flow(folder: PlantFolder, options: Options) -> State[Any]:
    call = CALL.get() or Call(time.perf_counter())
    try:
        call.outcome = refresh_plant(folder, options, TaskRunner(call.started, call.cluster))
    except Exception as error:
        call.error = error
        get_run_logger().exception("The refresh failed.")
        message = str(error) if isinstance(error, ConfigError) else explain(error)
        return Failed(message=message, data=error)
    create_markdown_artifact(
        markdown_summary(folder, call.outcome),
        key=plant_label(folder),
        description="Summary of the refresh",
    )
    call.is_recorded = True
    record = call.outcome.record
    if call.outcome.problems:
        return Failed(message=_PARTIAL + " ".join(call.outcome.problems))
    return Completed(message=f"Published as of {record['as_of']}.", data=record)


def name_partial(flow: object, flow_run: FlowRun, state: State[Any]) -> None:
    """Automations go by a state's name, so a partial run is `Failed` before it is `Partial`."""
    if state.message and state.message.startswith(_PARTIAL):
        partial: State[Any] = Failed(name="Partial", message=state.message)
        with get_client(sync_client=True) as client:
            client.set_flow_run_state(flow_run.id, partial, force=True)


def run_name() -> str:
    folder = Path(str(runtime.flow_run.parameters.get("folder", "")))
    return f"{folder.resolve().name} {datetime.now():%Y-%m-%d %H:%M}"
