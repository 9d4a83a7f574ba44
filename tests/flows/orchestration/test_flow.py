"""`plantkpi run` as a Prefect flow, against a real server."""

import errno
import functools
import os
from pathlib import Path

import httpx
import pytest

from plantkpi.flows.cli import main
from plantkpi.flows.errors import PassingFault, RefreshError
from plantkpi.flows.folder import PlantFolder
from plantkpi.flows.orchestration.flow import plant_label
from plantkpi.flows.refresh import steps
from support.prefect_server import using_server
from support.services import eventually, free_port

pytestmark = pytest.mark.xdist_group("prefect")

STEPS = ["read_logs", "load_logs", "sum_timeline", "study_lines", "write_tables", "write_report"]


def break_step(monkeypatch, *errors):
    """sum_timeline raises each error in turn, and then works. Returns the list of its calls."""
    calls, step = [], steps.sum_timeline

    @functools.wraps(step)
    def broken(refresh):
        calls.append(refresh.run_id)
        if len(calls) <= len(errors):
            raise errors[len(calls) - 1]
        step(refresh)

    monkeypatch.setattr(steps, "sum_timeline", broken)
    monkeypatch.setattr("plantkpi.flows.orchestration.flow.RETRY_DELAYS_SECONDS", (0.1, 0.1))
    return calls


def test_each_step_is_a_task_and_the_tables_are_those_of_an_untracked_run(prefect_api, small_plant):
    plant, untracked = small_plant("Werk {Süd} 100%"), small_plant().run()
    assert plant.command("run") == 0

    (flow_run,) = prefect_api.flow_runs(plant, "Completed")
    assert flow_run["name"].startswith("Werk {Süd} 100")
    tasks = prefect_api.ended_tasks(flow_run, last="publish")
    assert [task["name"] for task in tasks][:8] == ["open_warehouse", *STEPS, "publish"]
    assert {(task["state_name"], task["cache_key"]) for task in tasks} == {("Completed", None)}
    assert not list(Path(os.environ["PREFECT_HOME"]).glob("storage/*"))
    (artifact,) = prefect_api.of_run("artifacts", flow_run)
    assert artifact["type"] == "markdown"
    assert "Read 8 rows from 2 file(s)" in artifact["data"]
    assert "| cutting | flow | 50 |" in artifact["data"]
    for name, table in untracked.tables().items():
        assert plant.tables()[name].equals(table), name


def test_a_refused_file_exits_1_shows_as_partial_and_fires_automations(prefect_api, small_plant):
    plant = small_plant(lines=False).write("states/other.csv", "colour,weight", "red,3")
    of_plant = {"prefect.resource.id": f"prefect.tag.{plant_label(PlantFolder(plant.root))}"}

    def automation_on(state):
        trigger = {"type": "event", "posture": "Reactive", "threshold": 1, "within": 0}
        trigger |= {"expect": [f"prefect.flow-run.{state}"], "match_related": of_plant}
        actions = [{"type": "do-nothing"}]
        return prefect_api.post("automations/", name=state, trigger=trigger, actions=actions)["id"]

    def firings(automation):
        wanted = {"event": {"name": ["prefect.automation.action.executed"]}}
        wanted["resource"] = {"id": [f"prefect.automation.{automation}"]}
        return prefect_api.post("events/filter", filter=wanted)["total"]

    failed, partial, completed = map(automation_on, ("Failed", "Partial", "Completed"))
    assert plant.command("run") == 1
    (flow_run,) = prefect_api.flow_runs(plant)
    assert (flow_run["state_type"], flow_run["state_name"]) == ("FAILED", "Partial")
    assert "other.csv was refused" in flow_run["state"]["message"]
    assert plant.value("select sum(failures) from machine_summary") == 4
    eventually(lambda: firings(failed) and firings(partial))
    assert [firings(each) for each in (failed, partial, completed)] == [1, 1, 0]


def test_passing_faults_are_retried_and_the_run_of_a_killed_refresh_is_closed(
    prefect_api, small_plant, monkeypatch
):
    plant, other = small_plant("here/works", lines=False), small_plant("there/works")
    flow = prefect_api.post("flows/", name="plantkpi-refresh")
    for each in (plant, other):
        tags = [plant_label(PlantFolder(each.root))]
        prefect_api.post("flow_runs/", flow_id=flow["id"], tags=tags, state={"type": "RUNNING"})
    timeout = OSError(errno.ETIMEDOUT, "Connection timed out")
    calls = break_step(monkeypatch, PassingFault("held open"), timeout)
    assert plant.command("run", "--as-of", "2025-03-01") == 0

    killed, flow_run = prefect_api.flow_runs(plant)
    assert (killed["state_name"], flow_run["state_name"]) == ("Crashed", "Completed")
    assert [run["state_name"] for run in prefect_api.flow_runs(other)] == ["Running"]
    assert plant.value("select as_of::varchar from plant") == "2025-03-01"
    tries = {t["name"]: t["run_count"] for t in prefect_api.ended_tasks(flow_run, last="publish")}
    assert (len(calls), tries["sum_timeline"], tries["load_logs"]) == (3, 3, 1)


@pytest.mark.parametrize(
    ("errors", "state", "words"),
    [
        ([RefreshError("Mend the belt.")], "Failed", "Mend the belt."),
        ([ZeroDivisionError("by zero")], "Failed", "Unexpected ZeroDivisionError: by zero"),
        ([PassingFault("Close the file.")] * 3, "Failed", "Close the file."),
        ([KeyboardInterrupt()], "Crashed", "nterrupt"),
    ],
)
def test_a_failure_exits_3_in_one_line_and_shows_in_prefect(
    prefect_api, small_plant, monkeypatch, capfd, errors, state, words
):
    plant = small_plant()
    calls = break_step(monkeypatch, *errors)
    assert main(["run", str(plant.root)]) == 3
    assert len(calls) == len(errors)
    said = capfd.readouterr().err
    assert words in said.splitlines()[-1]
    assert "Traceback" not in said
    (flow_run,) = prefect_api.flow_runs(plant, state)
    assert words in flow_run["state"]["message"]
    assert prefect_api.ended_tasks(flow_run, last="sum_timeline")[-1]["state_name"] == state
    assert not (plant.root / "out" / "results.duckdb").exists()


def test_a_server_lost_on_the_way_is_only_a_warning(prefect_api, small_plant, monkeypatch, capfd):
    from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

    def refuse(*_):
        raise httpx.ConnectError("Connection refused")

    def load_logs(*arguments, step=steps.load_logs):
        monkeypatch.setattr(httpx.HTTPTransport, "handle_request", refuse)
        step(*arguments)

    monkeypatch.setattr(steps, "load_logs", load_logs)
    plant = small_plant(lines=False)
    with temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}):
        assert plant.command("run") == 0
    assert "Prefect did not record" in capfd.readouterr().err
    assert plant.value("select sum(failures) from machine_summary") == 4


@pytest.mark.parametrize("wrong", ["port", "path"])
def test_an_unusable_server_exits_2_and_names_the_way_out(prefect_api, small_plant, capfd, wrong):
    plant = small_plant()
    dead = f"http://me:secret@127.0.0.1:{free_port()}/api"
    with using_server(dead if wrong == "port" else prefect_api.url.removesuffix("/api")):
        assert main(["run", str(plant.root)]) == 2
    said = capfd.readouterr().err
    assert "PREFECT_API_URL" in said
    assert "--no-prefect" in said
    assert "secret" not in said
    assert not (plant.root / "out").exists()
