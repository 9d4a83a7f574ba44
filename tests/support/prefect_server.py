"""A real Prefect server, and reading what it has recorded through its REST API."""

import os
from contextlib import ExitStack, contextmanager
from contextvars import copy_context
from unittest.mock import patch

import httpx

from plantkpi.flows.folder import PlantFolder
from plantkpi.flows.orchestration.flow import plant_label
from plantkpi.flows.orchestration.server import prefect_server
from support.services import eventually, free_port

_IDLE_SERVICES = "CANCELLATION_CLEANUP FOREMAN LATE_RUNS PAUSE_EXPIRATIONS REPOSSESSOR SCHEDULER"
# What no test of the shared server looks at, and what costs CPU for as long as it stands.
_LEAN = {f"PREFECT_SERVER_SERVICES_{name}_ENABLED": "false" for name in _IDLE_SERVICES.split()}
_LEAN |= {"PREFECT_SERVER_UI_ENABLED": "false", "PREFECT_API_BLOCKS_REGISTER_ON_START": "false"}


class PrefectApi:
    def __init__(self, port):
        self.url = f"http://127.0.0.1:{port}/api"
        # Making a client costs more than a request does.
        self.http = httpx.Client(base_url=self.url, timeout=120, trust_env=False)

    @contextmanager
    def in_use(self):
        with using_server(self.url):
            yield

    def ask(self, method, path, **body):
        return self.send(method, path, body)

    def send(self, method, path, body):
        # The server answers 503 while its SQLite file is busy.
        answer = eventually(
            lambda: (got := self.http.request(method, path, json=body)).status_code != 503 and got
        )
        answer.raise_for_status()
        return answer.json() if answer.content else None

    def post(self, path, **body):
        return self.ask("POST", path, **body)

    def flow_runs(self, plant, *state_names):
        """The plant's, oldest first."""
        wanted = {"tags": {"all_": [plant_label(PlantFolder(plant.root))]}}
        if state_names:
            wanted["state"] = {"name": {"any_": state_names}}
        return self.post("flow_runs/filter", flow_runs=wanted, sort="EXPECTED_START_TIME_ASC")

    def deployment(self, plant):
        wanted = {"name": {"any_": [plant_label(PlantFolder(plant.root))]}}
        (found,) = self.post("deployments/filter", deployments=wanted)
        return found

    def of_run(self, kind, flow_run):
        return self.post(f"{kind}/filter", flow_runs={"id": {"any_": [flow_run["id"]]}})

    def ended_tasks(self, flow_run, last):
        """In order, once the task named `last` and all others are recorded as ended."""

        def look():
            tasks = self.of_run("task_runs", flow_run)
            has_last = any(task["name"].startswith(last) for task in tasks)
            return has_last and all(task["end_time"] for task in tasks) and tasks

        tasks = sorted(eventually(look), key=lambda task: task["start_time"])
        return [task | {"name": task["name"].rpartition("-")[0]} for task in tasks]


def using_server(url):
    from prefect.settings import PREFECT_API_URL, temporary_settings

    return temporary_settings({PREFECT_API_URL: url})


@contextmanager
def running_server():
    # In a context of its own, so that its settings reach only the tests that ask for them.
    port, context, stack = free_port(), copy_context(), ExitStack()
    with patch.dict(os.environ, _LEAN):
        context.run(stack.enter_context, prefect_server(port))
    try:
        yield PrefectApi(port)
    finally:
        context.run(stack.close)
