"""What a restart of the schedule keeps. It starts and stops here, and refreshes nothing."""

from datetime import UTC, datetime, timedelta

import httpx
import pytest
from prefect.client.orchestration import get_client

from plantkpi.flows.cli import main
from plantkpi.flows.folder import PlantFolder
from plantkpi.flows.orchestration import scheduler
from plantkpi.flows.orchestration.deployments import deploy
from plantkpi.flows.orchestration.due_runs import due_runs, missed
from plantkpi.flows.orchestration.flow import plant_label
from plantkpi.flows.orchestration.times import PlantSchedule

pytestmark = pytest.mark.xdist_group("prefect")


class Served:
    def __init__(self, api, plant, monkeypatch):
        self.api, self.plant, self.monkeypatch = api, plant, monkeypatch

    def restart(self, *arguments, meanwhile=lambda: None):
        """Returns the deployment as it was just before the schedule stopped."""
        seen = []

        def poll(_):
            meanwhile()
            seen.append(self.api.deployment(self.plant))
            raise KeyboardInterrupt

        self.monkeypatch.setattr(scheduler.Scheduler, "poll", poll)
        assert main(["schedule", str(self.plant.root), *arguments]) == 0
        return seen[0]

    def ask(self, method, path="", **body):
        deployment = self.api.deployment(self.plant)
        return self.api.ask(method, f"deployments/{deployment['id']}{path}", **body)


@pytest.fixture
def served(prefect_api, small_plant, monkeypatch):
    return Served(prefect_api, small_plant(), monkeypatch)


def times(deployment):
    found = ((each["schedule"], each["active"]) for each in deployment["schedules"])
    return {(schedule["cron"], schedule["timezone"], active) for schedule, active in found}


def test_schedules_parameters_and_tags_stay_until_a_flag_or_the_zone_says_otherwise(served, capfd):
    first = served.restart()
    assert times(first) == {("30 2 * * *", "UTC", True)}
    own = f"/schedules/{first['schedules'][0]['id']}"
    served.ask("PATCH", own, schedule={"cron": "0 4 * * *", "timezone": "Asia/Tokyo"})
    weekly = {"schedule": {"cron": "0 9 * * 0", "timezone": "UTC"}, "active": False}
    served.api.send("POST", f"deployments/{first['id']}/schedules", [weekly])
    edits = {"parameters": {"full_refresh": True}, "tags": ["north"], "description": "Ours."}
    served.ask("PATCH", **edits, paused=False)
    theirs = ("0 9 * * 0", "UTC", False)

    assert times(served.restart()) == {("0 4 * * *", "Asia/Tokyo", True), theirs}
    assert "04:00 Asia/Tokyo." in " ".join(capfd.readouterr().out.split())
    config = served.plant.root / "plant.toml"
    config.write_text(config.read_text("utf-8").replace("UTC", "America/Lima"), "utf-8")
    assert times(served.restart()) == {("0 4 * * *", "America/Lima", True), theirs}
    served.ask("PATCH", own, active=False)
    last = served.restart("--cron", "30 2 * * *")
    assert times(last) == {("30 2 * * *", "America/Lima", False), theirs}
    assert {key: last[key] for key in edits} == edits
    assert (last["id"], last["paused"]) == (first["id"], False)

    served.ask("DELETE", own)
    assert times(served.restart()) == {theirs}
    assert "has no active schedule" in " ".join(capfd.readouterr().err.split())
    assert times(served.restart("--cron", "@daily")) == {("@daily", "America/Lima", True), theirs}
    with pytest.raises(httpx.HTTPStatusError, match="409"):
        served.ask("POST", "/create_flow_run", parameters={"folder": "/another/plant"})


def test_a_users_pause_stays_and_nothing_catches_up_but_that_of_a_stop_ends(served, capfd):
    served.restart()
    assert served.ask("GET")["paused"]
    assert not served.restart()["paused"]
    served.restart(meanwhile=lambda: served.ask("POST", "/pause_deployment"))
    before = len(served.api.flow_runs(served.plant))
    assert served.restart("--cron", "0 5 * * *")["paused"]
    assert len(served.api.flow_runs(served.plant)) == before
    assert "is paused" in " ".join(capfd.readouterr().err.split())


def test_a_deployment_of_the_first_release_is_taken_over(served):
    old = served.api.post(
        "deployments/",
        name=plant_label(PlantFolder(served.plant.root)),
        flow_id=served.api.post("flows/", name="plantkpi-refresh")["id"],
        schedules=[{"schedule": {"cron": "0 1 * * *", "timezone": "UTC"}}],
        paused=True,
    )
    new = served.restart()
    assert (new["id"], new["paused"]) == (old["id"], False)
    assert (times(new), new["parameters"]) == (times(old), {"folder": str(served.plant.root)})
    assert times(served.restart("--cron", "0 3 * * *")) == {("0 3 * * *", "UTC", True)}


def test_each_schedule_that_was_missed_is_made_up_once_with_its_own_parameters(served):
    plant = PlantSchedule(PlantFolder(served.plant.root), "30 2 * * *", "UTC")
    weekly = {"schedule": {"cron": "0 9 * * 0"}, "parameters": {"full_refresh": True}}
    with get_client(sync_client=True) as client:
        path = f"deployments/{deploy(client, plant).id}/schedules"
        served.api.send("POST", path, [weekly])
        deployment = deploy(client, plant)
        past = (datetime.now(UTC) - timedelta(days=9)).isoformat()
        served.ask("POST", "/schedule", start_time=past, min_runs=2, max_runs=4)
        due = due_runs(client, [deployment.id])
    assert sorted("full_refresh" in run.parameters for run in due) == [False, True]

    friday = datetime(2025, 3, 7, 12, tzinfo=UTC)

    def full_refreshes(refreshed, hours):
        found = missed(deployment, refreshed, friday + timedelta(hours=hours))
        return sorted("full_refresh" in each for each in found)

    assert full_refreshes(None, 0) == [False]
    assert full_refreshes(friday, 14) == []
    assert full_refreshes(friday, 15) == [False]
    assert full_refreshes(friday, 9600) == [False, True]
