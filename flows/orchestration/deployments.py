"""A plant's deployment. What was set in Prefect stays, unless the command line says otherwise."""

import re
from typing import Any
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import DeploymentScheduleCreate, DeploymentUpdate
from prefect.client.schemas.filters import DeploymentFilter, DeploymentFilterId
from prefect.client.schemas.responses import DeploymentResponse
from prefect.exceptions import ObjectNotFound

from .flow import plant_label
from .nightly import nightly_refresh
from .times import PlantSchedule

_ENTRYPOINT = "plantkpi.flows.nightly_refresh"
_OWN_SLUG = "plantkpi-"
# In the description, this tells our pause from a user's.
_STOPPED = "\n\nPaused until `plantkpi schedule` starts again."


def deploy(client: SyncPrefectClient, plant: PlantSchedule) -> DeploymentResponse:
    label = plant_label(plant.folder)
    try:
        found = client.read_deployment_by_name(f"{nightly_refresh.name}/{label}")
    except ObjectNotFound:
        deployment_id = client.create_deployment(
            client.create_flow(nightly_refresh),
            label,
            schedules=[_own_schedule(plant)],
            description=f"Refreshes `{plant.folder.root}` while `plantkpi schedule` runs.",
            tags=[label],
            entrypoint=_ENTRYPOINT,
            parameters={"folder": str(plant.folder.root)},
            parameter_openapi_schema=_parameter_schema(plant),
        )
    else:
        deployment_id = found.id
        _reschedule(client, found, plant)
        client.update_deployment(found.id, _restarted(found, plant))
    deployment = client.read_deployment(deployment_id)
    if not deployment.paused:
        # Left to itself, the server plans runs only after a while, and misses any time before that.
        path = {"id": deployment_id}
        client.request("POST", "/deployments/{id}/schedule", path_params=path, json={})
    return deployment


def pause(client: SyncPrefectClient, deployment_id: UUID) -> None:
    """Until the next `deploy`. It takes the coming runs off the server, or they would pile up."""
    found = client.read_deployment(deployment_id)
    if not found.paused:
        description = (found.description or "") + _STOPPED
        client.update_deployment(found.id, DeploymentUpdate(description=description))
        client.pause_deployment(found.id)


def vanished(client: SyncPrefectClient, deployment_ids: list[UUID]) -> set[UUID]:
    wanted = DeploymentFilter(id=DeploymentFilterId(any_=deployment_ids))
    known = client.read_deployments(deployment_filter=wanted)
    return set(deployment_ids) - {deployment.id for deployment in known}


def _restarted(found: DeploymentResponse, plant: PlantSchedule) -> DeploymentUpdate:
    changes: dict[str, Any] = {"parameter_openapi_schema": _parameter_schema(plant)}
    if found.description and _STOPPED in found.description:
        changes |= {"paused": False, "description": found.description.replace(_STOPPED, "")}
    if not found.entrypoint:
        # The first release set none, and paused at each stop without saying so.
        parameters = found.parameters | {"folder": str(plant.folder.root)}
        changes |= {"paused": False, "entrypoint": _ENTRYPOINT, "parameters": parameters}
    return DeploymentUpdate(**changes)


def _reschedule(client: SyncPrefectClient, found: DeploymentResponse, plant: PlantSchedule) -> None:
    """Applies --cron, or a new zone in plant.toml, to our own schedule and to no other."""
    wanted = _own_schedule(plant)
    own = [each for each in found.schedules if (each.slug or "").startswith(_OWN_SLUG)]
    if not own and not found.entrypoint:
        # The first release gave it no slug.
        own = sorted((s for s in found.schedules if not s.slug), key=lambda s: str(s.created))
    if not own:
        if plant.is_cron_given:
            client.create_deployment_schedules(found.id, [wanted])
    elif plant.is_cron_given or own[0].slug != wanted.slug:
        moved = own[0].schedule.model_copy(update={"timezone": plant.timezone})
        times = wanted.schedule if plant.is_cron_given else moved
        client.update_deployment_schedule(found.id, own[0].id, schedule=times, slug=wanted.slug)


def _own_schedule(plant: PlantSchedule) -> DeploymentScheduleCreate:
    """Its slug names the plant's zone, which tells a change in plant.toml from one in Prefect."""
    zone = re.sub(r"[^a-z0-9-]", "_", plant.timezone.lower())
    return DeploymentScheduleCreate(schedule=plant.times(), active=True, slug=_OWN_SLUG + zone)


def _parameter_schema(plant: PlantSchedule) -> dict[str, Any]:
    """The flow's, with the folder fixed: the schedule refreshes no other."""
    schema, root = nightly_refresh.parameters.model_dump_for_openapi(), str(plant.folder.root)
    folder = {"title": "folder", "type": "string", "position": 0, "enum": [root], "default": root}
    return schema | {"properties": schema["properties"] | {"folder": folder}, "required": []}
