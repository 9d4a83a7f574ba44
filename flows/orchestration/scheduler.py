"""Starts each due refresh in a process of its own, one at a time, until told to stop.

Prefect's `serve` is not used. It overwrites a deployment at each start, replays every missed run,
gives up when its server is away, and leaves a refresh running when it is killed.
"""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any
from uuid import UUID

import httpx
from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.client.schemas.objects import State
from prefect.exceptions import ObjectNotFound
from prefect.states import Cancelled, Crashed, Pending

from ..cli.terminal import err, out
from .children import Child
from .deployments import deploy, pause, vanished
from .due_runs import catch_up, due_runs, missed, next_run
from .flow_runs import close_abandoned, close_run
from .server import Server, brief, child_environment
from .times import PlantSchedule, last_refresh

_POLL_SECONDS = 3


@dataclass(frozen=True)
class _Refresh:
    flow_run_id: UUID
    process: Child


class Scheduler:
    def __init__(self, client: SyncPrefectClient) -> None:
        self._client = client
        self._plants: dict[UUID, PlantSchedule] = {}
        self._current: _Refresh | None = None

    def add(self, plant: PlantSchedule) -> None:
        deployment = deploy(self._client, plant)
        self._plants[deployment.id] = plant
        # A killed scheduler has left these under way. A work pool looks after its own.
        if not deployment.work_pool_name:
            close_abandoned(deployment_id={"any_": [deployment.id]})
        now = datetime.now(UTC)
        behind = missed(deployment, last_refresh(plant.folder), now)
        for parameters in behind:
            catch_up(self._client, deployment.id, parameters)
        times = ["now, to catch up"] if behind else []
        if coming := next_run(deployment, now):
            times.append(f"at {coming:%Y-%m-%d %H:%M} {coming.tzinfo}")
        if times:
            out.print(f"{plant.folder.root}: the next refresh is {', and then '.join(times)}.")
        else:
            why = "is paused" if deployment.paused else "has no active schedule"
            err.print(
                f"Warning: no refresh of {plant.folder.root} is planned. Its deployment "
                f"{deployment.name} {why}. Change that in the Prefect UI."
            )

    def poll(self) -> None:
        # A server that has lost its database would never again have a run due.
        for deployment_id in vanished(self._client, list(self._plants)):
            self.add(self._plants[deployment_id])
            del self._plants[deployment_id]
        # Asking also tells the server that someone serves these deployments.
        due = due_runs(self._client, list(self._plants))
        if self._current:
            self._watch(self._current)
        elif due and due[0].deployment_id:
            self._start(due[0].id, self._plants[due[0].deployment_id])

    def stop(self) -> None:
        with suppress(httpx.HTTPError, ObjectNotFound):
            self._end(Cancelled(message="The scheduler was stopped."))
        for deployment_id in self._plants:
            with suppress(httpx.HTTPError, ObjectNotFound):
                pause(self._client, deployment_id)

    def _start(self, flow_run_id: UUID, plant: PlantSchedule) -> None:
        claimed: State[Any] | None = self._client.set_flow_run_state(flow_run_id, Pending()).state
        if claimed and claimed.is_pending():
            root = str(plant.folder.root)
            out.print(f"\n{datetime.now():%Y-%m-%d %H:%M:%S} Refreshing {root}")
            process = Child(
                "scheduled_run", root, str(flow_run_id), environment=child_environment()
            )
            self._current = _Refresh(flow_run_id, process)

    def _watch(self, refresh: _Refresh) -> None:
        status = refresh.process.status
        try:
            state = self._client.read_flow_run(refresh.flow_run_id).state
        except ObjectNotFound:
            state = None
        if state and state.is_cancelling():
            self._end(Cancelled(message="Cancelled. The last published results stand."))
        elif status is not None and state:
            self._end(Crashed(message=f"The refresh's process ended with status {status}."))
        elif status is not None:
            self._current = None

    def _end(self, state: State[Any]) -> None:
        """Ends the current refresh, with `state` unless it has reported its own end."""
        if self._current:
            self._current.process.stop()
            reported = self._client.read_flow_run(self._current.flow_run_id).state
            if not (reported and reported.is_final()):
                close_run(self._client, self._current.flow_run_id, state)
                err.print(state.message)
            self._current = None


def serve(plants: Sequence[PlantSchedule], server: Server) -> None:
    """Ends only by an exception, KeyboardInterrupt being the usual one."""
    with get_client(sync_client=True) as client:
        scheduler = Scheduler(client)
        try:
            for plant in plants:
                scheduler.add(plant)
            out.print(f"The Prefect UI is at {server.ui_url}. Ctrl-C stops the schedule.")
            is_away = False
            while True:
                server.check_alive()
                try:
                    scheduler.poll()
                except (httpx.HTTPError, ObjectNotFound) as error:
                    if not is_away:
                        err.print(f"Waiting for the Prefect server: {brief(error)}.")
                    is_away = True
                else:
                    if is_away:
                        err.print("The Prefect server is back.")
                    is_away = False
                time.sleep(_POLL_SECONDS)
        finally:
            scheduler.stop()
