"""The process of one scheduled refresh. Its arguments are the folder and the flow run's id."""

import os
import sys
import time
from pathlib import Path
from uuid import UUID

from ..cli.status import exit_status
from ..folder import PlantFolder
from . import lasting_imports
from .children import when_released


def main(folder: PlantFolder, flow_run_id: UUID) -> int:
    started = time.perf_counter()
    # A refresh may be cut off at any point, and the next one finishes the job.
    when_released(lambda: os._exit(3))

    with lasting_imports():
        from prefect.client.orchestration import get_client

        from ..refresh.summary import print_summary
        from .flow import Call
        from .tracking import tracked_refresh

    with get_client(sync_client=True) as client:
        flow_run = client.read_flow_run(flow_run_id)
    outcome = tracked_refresh(folder, flow_run, Call(started))
    print_summary(folder, outcome)
    return 1 if outcome.problems else 0


if __name__ == "__main__":
    sys.exit(exit_status(lambda: main(PlantFolder(Path(sys.argv[1])), UUID(sys.argv[2]))))
