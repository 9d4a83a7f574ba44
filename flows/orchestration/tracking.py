"""Running the flow for a command, whose exit status must not depend on the Prefect server."""

import logging
from datetime import UTC, datetime
from typing import Any

from prefect.client.orchestration import get_client
from prefect.client.schemas.objects import FlowRun
from prefect.exceptions import PrefectSignal
from prefect.flow_engine import run_flow

from ..cli.terminal import err
from ..errors import RefreshError
from ..folder import PlantFolder
from ..refresh.pipeline import Options, Outcome
from .flow import CALL, Call, plant_label
from .flow_runs import await_records, close_abandoned
from .nightly import nightly_refresh
from .server import brief


def new_flow_run(folder: PlantFolder, options: Options) -> FlowRun:
    parameters: dict[str, Any] = {
        "folder": str(folder.root.absolute()),
        "as_of": options.as_of,
        "full_refresh": options.full_refresh,
    }
    # Tagged here and not with `prefect.tags`: a task with a tag cannot start without the server.
    with get_client(sync_client=True) as client:
        return client.create_flow_run(
            nightly_refresh,
            parameters=nightly_refresh.serialize_parameters(parameters),
            tags=[plant_label(folder)],
        )


def tracked_refresh(folder: PlantFolder, flow_run: FlowRun, call: Call) -> Outcome:
    """Returns and raises as `refresh_plant` does, even if the server is lost on the way."""
    began, before = datetime.now(UTC), CALL.set(call)
    # Or Prefect complains on the terminal of each log record that it cannot deliver.
    logging.raiseExceptions = False
    try:
        parameters = flow_run.parameters | {"folder": str(folder.root)}
        state: Any = run_flow(nightly_refresh, flow_run, parameters, return_type="state")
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
    finally:
        CALL.reset(before)
    if call.outcome:
        if not call.is_recorded:
            err.print(f"Warning: Prefect did not record all of this run ({fault}).")
        return call.outcome
    raise call.error or RefreshError(
        f"Prefect could not run the refresh ({fault}). `plantkpi run --no-prefect` does without it."
    )
