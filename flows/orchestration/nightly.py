"""The flow. Prefect may load this file by its path, as a script, so its imports are absolute."""

from datetime import date
from pathlib import Path
from typing import Any

from prefect import flow
from prefect.client.schemas.objects import State

from plantkpi.flows.folder import PlantFolder
from plantkpi.flows.orchestration.flow import name_partial, refresh_in_flow, run_name
from plantkpi.flows.refresh.pipeline import Options


@flow(
    name="plantkpi-refresh",
    flow_run_name=run_name,
    persist_result=False,
    on_failure=[name_partial],
)
def nightly_refresh(
    folder: str | Path, as_of: date | None = None, full_refresh: bool = False
) -> State[dict[str, Any]]:
    """Loads a plant's new logs, and publishes its KPIs and line reliability.

    Args:
        folder: The plant's folder, on the machine that runs the flow.
        as_of: The last day of the window. Default: the newest production day with data.
        full_refresh: Read every stored file again and recompute all.

    Returns:
        The refresh's row of the table `runs`. A failed or partial refresh raises an error.

    Example:
        >>> run = nightly_refresh(folder, as_of=date(2025, 3, 1))
        >>> run["as_of"], run["status"]
        (datetime.date(2025, 3, 1), 'done')
    """
    return refresh_in_flow(PlantFolder(Path(folder)), Options(as_of, full_refresh))
