"""The refresh as a Prefect flow: one task for each step, and the summary as an artifact."""

import hashlib
import logging
import re
import socket
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar, copy_context
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import TYPE_CHECKING, Any, TypeVar

from prefect import Flow, Task, get_run_logger
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import get_client
from prefect.client.schemas.objects import FlowRun, State
from prefect.exceptions import PrefectSignal
from prefect.flow_engine import run_flow
from prefect.states import Completed, Failed

from ...schemas.plant_file import ConfigError
from ..cli.terminal import err
from ..errors import RefreshError, explain, is_passing
from ..folder import PlantFolder
from ..refresh.pipeline import RETRY_DELAYS_SECONDS, Options, Outcome, Runner, refresh_plant
from ..refresh.summary import markdown_summary
from .flow_runs import await_records, close_abandoned
from .server import brief

if TYPE_CHECKING:
    from .cluster import Cluster

T = TypeVar("T")
R = TypeVar("R")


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
class _Call:
    """What the flow needs and leaves that is no business of the server's."""

    folder: PlantFolder
    started: float
    cluster: "Cluster | None"
    outcome: Outcome | None = None
    error: Exception | None = None
    is_recorded: bool = False


_CALL: ContextVar[_Call] = ContextVar("call")


def _refresh(as_of: date | None = None, full_refresh: bool = False) -> State[Any]:
    """Loads a plant's new logs, and publishes its KPIs and line reliability."""
    call = _CALL.get()
    try:
        runner = TaskRunner(call.started, call.cluster)
        call.outcome = refresh_plant(call.folder, Options(as_of, full_refresh), runner)
    except Exception as error:
        call.error = error
        get_run_logger().exception("The refresh failed.")
        return Failed(message=str(error) if isinstance(error, ConfigError) else explain(error))
    create_markdown_artifact(
        markdown_summary(call.folder, call.outcome),
        key=plant_label(call.folder),
        description="Summary of the refresh",
    )
    call.is_recorded = True
    if call.outcome.problems:
        problems = " ".join(call.outcome.problems)
        return Failed(name="Partial", message=f"Published, but: {problems}")
    return Completed(message=f"Published as of {call.outcome.record['as_of']}.")


def _run_name() -> str:
    return f"{_CALL.get().folder.root.resolve().name} {datetime.now():%Y-%m-%d %H:%M}"


REFRESH = Flow(_refresh, name="plantkpi-refresh", flow_run_name=_run_name, persist_result=False)


def new_flow_run(folder: PlantFolder, options: Options) -> FlowRun:
    parameters: dict[str, Any] = {"as_of": options.as_of, "full_refresh": options.full_refresh}
    # Tagged here and not with `prefect.tags`: a task with a tag cannot start without the server.
    with get_client(sync_client=True) as client:
        return client.create_flow_run(
            REFRESH,
            parameters=REFRESH.serialize_parameters(parameters),
            tags=[plant_label(folder)],
        )


def tracked_refresh(
    folder: PlantFolder, flow_run: FlowRun, started: float, cluster: "Cluster | None" = None
) -> Outcome:
    """Returns and raises as `refresh_plant` does, even if the server is lost on the way."""
    call, began = _Call(folder, started, cluster), datetime.now(UTC)
    _CALL.set(call)
    # Or Prefect complains on the terminal of each log record that it cannot deliver.
    logging.raiseExceptions = False
    try:
        state: Any = run_flow(REFRESH, flow_run, flow_run.parameters, return_type="state")
        fault = state.message
        await_records(flow_run.id)
        if call.outcome:
            # This refresh has held the plant, so an earlier one cannot still be at work.
            close_abandoned(
                tags={"all_": [plant_label(folder)]},
                start_time={"before_": began},
                id={"not_any_": [flow_run.id]},
            )
    except (Exception, PrefectSignal) as error:
        fault = brief(error)
        call.is_recorded = False
    if call.outcome:
        if not call.is_recorded:
            err.print(f"Warning: Prefect did not record all of this run ({fault}).")
        return call.outcome
    raise call.error or RefreshError(
        f"Prefect could not run the refresh ({fault}). `plantkpi run --no-prefect` does without it."
    )
