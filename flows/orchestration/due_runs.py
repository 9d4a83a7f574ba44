"""Which of a deployment's runs are due, and which were missed."""

import json
from datetime import UTC, datetime
from typing import Any
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.objects import DeploymentSchedule, FlowRun, State
from prefect.client.schemas.responses import DeploymentResponse
from prefect.states import Cancelled

from .times import next_time

_CATCH_UP = "catch-up"


def next_run(deployment: DeploymentResponse, now: datetime) -> datetime | None:
    times = (next_time(each.schedule, now) for each in _in_force(deployment))
    return min(filter(None, times), default=None)


def missed(
    deployment: DeploymentResponse, refreshed: datetime | None, now: datetime
) -> list[dict[str, Any]]:
    """The parameters of the runs whose time has passed since the last refresh, each set once."""
    if refreshed is None:
        return [deployment.parameters] if _in_force(deployment) else []
    wanted = [
        deployment.parameters | each.parameters
        for each in _in_force(deployment)
        if (time := next_time(each.schedule, refreshed)) and time <= now
    ]
    return [each for at, each in enumerate(wanted) if each not in wanted[:at]]


def catch_up(client: SyncPrefectClient, deployment_id: UUID, parameters: dict[str, Any]) -> None:
    client.create_flow_run_from_deployment(deployment_id, parameters=parameters, tags=[_CATCH_UP])


def due_runs(client: SyncPrefectClient, deployment_ids: list[UUID]) -> list[FlowRun]:
    """Oldest first. Of overdue runs that do the same work, only the newest is left.

    Runs that someone asked for in the UI are all kept.
    """
    while True:
        due: list[Any] = client.get_scheduled_flow_runs_for_deployments(
            deployment_ids, scheduled_before=datetime.now(UTC)
        )
        regular = [run for run in due if run.auto_scheduled or _CATCH_UP in run.tags]
        newest = {_work(run): run for run in regular}
        covered = [run for run in regular if run is not newest[_work(run)]]
        # The server answers a page at a time, so more may follow those just skipped.
        if not covered:
            return due
        for run in covered:
            skipped: State[Any] = Cancelled(
                name="Skipped", message="Missed. A later run does its work."
            )
            client.set_flow_run_state(run.id, skipped, force=True)


def _work(run: FlowRun) -> tuple[UUID | None, str]:
    options = {name: value for name, value in run.parameters.items() if value and name != "folder"}
    return run.deployment_id, json.dumps(options, sort_keys=True)


def _in_force(deployment: DeploymentResponse) -> list[DeploymentSchedule]:
    return [] if deployment.paused else [each for each in deployment.schedules if each.active]
