"""A plant's schedule on the Prefect server, and which of its runs are due."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any
from uuid import UUID

import duckdb
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas import schedules
from prefect.client.schemas.actions import DeploymentScheduleCreate
from prefect.client.schemas.filters import DeploymentFilter, DeploymentFilterId
from prefect.client.schemas.objects import FlowRun, State
from prefect.server.schemas.schedules import CronSchedule
from prefect.states import Cancelled

from ...schemas.plant_file import ConfigError
from ..errors import is_outside_fault
from ..folder import PlantFolder
from ..publish.published import open_results
from .flow import REFRESH, plant_label
from .flow_runs import close_abandoned

_CATCH_UP = "catch-up"
_HOURLY = "0 * * * *"


@dataclass(frozen=True)
class PlantSchedule:
    folder: PlantFolder
    cron: str
    timezone: str

    def next_after(self, moment: datetime) -> datetime:
        """By the server's own rules. Raises ConfigError for a wrong `cron`."""
        # A sixth field would be read as seconds here, and as minutes by other schedulers.
        if len(self.cron.split()) == 5 or self.cron.startswith("@"):
            # A sound `cron` is thus not blamed for a fault in the zone or the moment.
            self._dates(_HOURLY, moment)
            with suppress(ValueError):
                if dates := self._dates(self.cron, moment):
                    return dates[0]
        raise ConfigError(
            f"--cron '{self.cron}' names no time that ever comes. Give five fields in quotes: "
            'minute, hour, day, month and weekday, as in "30 2 * * *" for 02:30 every night.'
        )

    def _dates(self, cron: str, start: datetime) -> Sequence[datetime]:
        times = CronSchedule(cron=cron, timezone=self.timezone)
        return asyncio.run(times.get_dates(n=1, start=start))

    def is_behind(self, now: datetime) -> bool:
        """Whether a scheduled time has passed since the published refresh began.

        The plant's own results tell this, so it holds whatever was down, and on a new server.
        """
        try:
            results = open_results(self.folder.results)
        except (ConfigError, duckdb.Error):
            # Missing, damaged or another program's: a refresh replaces it.
            return True
        try:
            with results:
                ((seconds,),) = results.rows("select epoch(refreshed_at) from plant")
        except duckdb.Error as error:
            if not is_outside_fault(error):
                raise
            return True
        return self.next_after(datetime.fromtimestamp(seconds, UTC)) <= now


def deploy(client: SyncPrefectClient, plant: PlantSchedule) -> UUID:
    """Also closes the runs that a killed scheduler has left under way."""
    label = plant_label(plant.folder)
    times = schedules.CronSchedule(cron=plant.cron, timezone=plant.timezone)
    deployment_id = client.create_deployment(
        client.create_flow(REFRESH),
        label,
        schedules=[DeploymentScheduleCreate(schedule=times, active=True)],
        description=f"Refreshes `{plant.folder.root}`, for as long as `plantkpi schedule` runs.",
        tags=[label],
        parameter_openapi_schema=REFRESH.parameters.model_dump_for_openapi(),
        paused=False,
    )
    # Left to itself, the server plans runs only after a while, and misses any time before that.
    client.request("POST", "/deployments/{id}/schedule", path_params={"id": deployment_id}, json={})
    close_abandoned(deployment_id={"any_": [deployment_id]})
    return deployment_id


def vanished(client: SyncPrefectClient, deployment_ids: list[UUID]) -> set[UUID]:
    wanted = DeploymentFilter(id=DeploymentFilterId(any_=deployment_ids))
    known = client.read_deployments(deployment_filter=wanted)
    return set(deployment_ids) - {deployment.id for deployment in known}


def catch_up(client: SyncPrefectClient, deployment_id: UUID) -> None:
    client.create_flow_run_from_deployment(deployment_id, tags=[_CATCH_UP])


def due_runs(client: SyncPrefectClient, deployment_ids: list[UUID]) -> list[FlowRun]:
    """Oldest first. Of a plant's overdue runs only the newest is left: it does the work of all.

    Runs that someone asked for in the UI may have parameters, and are all kept.
    """
    while True:
        due: list[Any] = client.get_scheduled_flow_runs_for_deployments(
            deployment_ids, scheduled_before=datetime.now(UTC)
        )
        regular = [run for run in due if run.auto_scheduled or _CATCH_UP in run.tags]
        newest = {run.deployment_id: run for run in regular}
        missed = [run for run in regular if run is not newest[run.deployment_id]]
        # The server answers a page at a time, so more may follow those just skipped.
        if not missed:
            return due
        for run in missed:
            skipped: State[Any] = Cancelled(
                name="Skipped", message="Missed. A later run does its work."
            )
            client.set_flow_run_state(run.id, skipped, force=True)
