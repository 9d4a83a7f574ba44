"""`plantkpi schedule`, in processes of its own, against real servers."""

import os
import signal
import socket
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import httpx
import psutil
import pytest

from plantkpi.flows.cli import main
from plantkpi.flows.folder import PlantFolder
from support.services import (
    PATIENCE_SECONDS,
    PLANTKPI,
    Service,
    eventually,
    free_port,
    is_listening,
)

pytestmark = pytest.mark.xdist_group("prefect")
posix_only = pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")
SERVING = "The Prefect UI is at"


def scheduling(log, plants, cron, *arguments, **environment):
    folders = [plant.root for plant in plants]
    return Service(log, *PLANTKPI, "schedule", *folders, "--cron", cron, *arguments, **environment)


def far_off():
    """A daily time that is half a day away."""
    return f"0 {(datetime.now(UTC).hour + 12) % 24} * * *"


def plant_schedule(plant, cron, zone="UTC"):
    from plantkpi.flows.orchestration.deployments import PlantSchedule

    return PlantSchedule(PlantFolder(plant.root), cron, zone)


@posix_only
def test_a_scheduled_run_fires_in_the_plants_own_zone_and_publishes(
    prefect_api, small_plant, tmp_path
):
    tokyo = small_plant("japan/works", zone="Asia/Tokyo").run()
    lima = small_plant("peru/works", zone="America/Lima").run()
    tokyo.states("saw,2025-03-03 08:00,2025-03-03 08:30,down", name="new.csv")
    hour = datetime.now(ZoneInfo("Asia/Tokyo")).hour
    cron = f"* {hour},{(hour + 1) % 24} * * *"

    def fired():
        return [run for run in prefect_api.flow_runs(tokyo, "Completed") if run["auto_scheduled"]]

    log = tmp_path / "schedule.log"
    with scheduling(log, [tokyo, lima, tokyo], cron, PREFECT_API_URL=prefect_api.url) as service:
        service.await_words(SERVING)
        assert main(["schedule", str(lima.root)]) == 2
        flow_run = eventually(fired)[0]
        service.terminate()
        assert service.wait(PATIENCE_SECONDS) == 0

    assert tokyo.value("select failures from machine_summary where machine = 'saw'") == 3
    assert prefect_api.of_run("artifacts", flow_run)
    assert lima.value("select count(*) from runs") == 1
    zones = [
        prefect_api.deployment(p)["schedules"][0]["schedule"]["timezone"] for p in (tokyo, lima)
    ]
    assert zones == ["Asia/Tokyo", "America/Lima"]
    for plant in (tokyo, lima):
        assert not prefect_api.flow_runs(plant, "Scheduled", "Late", "Pending", "Running")
    assert "Traceback" not in service.said


@posix_only
def test_after_an_outage_it_catches_up_once_and_closes_what_was_left(
    prefect_api, small_plant, tmp_path
):
    from prefect.client.orchestration import get_client

    from plantkpi.flows.orchestration.deployments import deploy

    plant, cron = small_plant(), far_off()
    with get_client(sync_client=True) as client:
        deployment = deploy(client, plant_schedule(plant, cron))
    cut_off = prefect_api.post(
        f"deployments/{deployment}/create_flow_run", state={"type": "RUNNING"}
    )
    # The server's own way to make the runs of past nights, as it does while nobody serves them.
    past = datetime.now(UTC) - timedelta(days=5)
    httpx.post(
        f"{prefect_api.url}/deployments/{deployment}/schedule",
        json={"start_time": past.isoformat(), "min_runs": 5, "max_runs": 5},
        timeout=120,
    ).raise_for_status()

    log = tmp_path / "schedule.log"
    with scheduling(log, [plant], cron, PREFECT_API_URL=prefect_api.url) as service:
        service.await_words("published in")
        assert len(prefect_api.flow_runs(plant, "Skipped")) == 5
        assert [run["id"] for run in prefect_api.flow_runs(plant, "Crashed")] == [cut_off["id"]]
        assert plant.value("select count(*) from runs") == 1

        # A run asked for in the UI is served too, and one whose process dies is closed.
        (first,) = [child.pid for child in psutil.Process(service.pid).children()] or [None]
        prefect_api.post(f"deployments/{deployment}/create_flow_run")
        (refresh,) = eventually(
            lambda: [c for c in psutil.Process(service.pid).children() if c.pid != first]
        )
        refresh.kill()
        service.await_words("process ended with status")
        service.terminate()
        assert service.wait(PATIENCE_SECONDS) == 0

    states = sorted(run["state_name"] for run in prefect_api.flow_runs(plant))
    assert states == ["Completed", *["Crashed"] * 2, *["Skipped"] * 5]


@posix_only
def test_its_own_server_has_the_ui_and_stops_on_ctrl_c(prefect_api, small_plant, tmp_path):
    plant, port = small_plant().run(), free_port()
    with scheduling(tmp_path / "schedule.log", [plant], far_off(), "--port", port) as service:
        service.await_words(f"{SERVING} http://127.0.0.1:{port}")
        page = httpx.get(
            f"http://127.0.0.1:{port}", headers={"accept": "text/html"}, follow_redirects=True
        )
        assert "<title>Prefect" in page.text
        (server,) = psutil.Process(service.pid).children()
        listening = [c.laddr for c in server.net_connections() if c.status == psutil.CONN_LISTEN]
        assert listening == [("127.0.0.1", port)]
        # A deployment that the server has lost is made again.
        lost = prefect_api.deployment(plant)["id"]
        httpx.delete(f"{prefect_api.url}/deployments/{lost}", timeout=120).raise_for_status()
        eventually(lambda: service.said.count("the next refresh is") == 2)
        assert prefect_api.deployment(plant)["id"] != lost
        os.killpg(service.pid, signal.SIGINT)
        assert service.wait(PATIENCE_SECONDS) == 0
    assert not is_listening(port)
    assert "to catch up" not in service.said
    assert "Traceback" not in service.said


def test_a_child_ends_when_its_parent_is_killed(small_plant, tmp_path):
    plant = small_plant()
    # A server that never answers keeps the child waiting.
    with socket.create_server(("127.0.0.1", 0)) as silent:
        parent = f"""
import sys, time, uuid
from plantkpi.flows.orchestration.children import Child
url = "http://127.0.0.1:{silent.getsockname()[1]}/api"
child = Child(
    "scheduled_run", sys.argv[1], str(uuid.uuid4()), environment={{"PREFECT_API_URL": url}}
)
time.sleep(600)
"""
        silent.settimeout(PATIENCE_SECONDS)
        with Service(tmp_path / "parent.log", "-c", parent, plant.root):
            connection, _ = silent.accept()
        with connection:
            connection.settimeout(30)
            assert connection.makefile("rb").read().startswith(b"GET")


def test_a_plant_is_behind_once_a_scheduled_time_has_passed_since_its_refresh(small_plant):
    plant = small_plant()
    nightly = plant_schedule(plant, far_off())
    now = datetime.now(UTC)
    assert nightly.is_behind(now)
    plant.run()
    assert not nightly.is_behind(now + timedelta(hours=10))
    assert nightly.is_behind(now + timedelta(hours=13))
    assert nightly.is_behind(now + timedelta(days=400))
    (plant.root / "out" / "results.duckdb").write_bytes(b"damaged")
    assert nightly.is_behind(now)


def test_a_sound_cron_is_not_blamed_for_another_fault(small_plant):
    with pytest.raises((ValueError, LookupError), match="Nowhere") as raised:
        plant_schedule(small_plant(), "30 2 * * *", "Nowhere").next_after(datetime.now(UTC))
    assert "--cron" not in str(raised.value)


@pytest.mark.parametrize("first_day", ["2025-03-29", "2025-10-25"])
def test_the_default_time_comes_once_in_the_nights_of_a_clock_change(small_plant, first_day):
    nightly = plant_schedule(small_plant(), "30 2 * * *", "Europe/Berlin")
    moment = start = datetime.fromisoformat(f"{first_day}T00:00Z")
    for day in range(3):
        moment = nightly.next_after(moment.astimezone(UTC) + timedelta(seconds=1))
        assert moment.date() == start.date() + timedelta(days=day)


@pytest.mark.parametrize("cron", ["", "nightly", "61 2 * * *", "0 0 31 2 *", "0 30 2 * * *", "@x"])
def test_a_wrong_cron_exits_2(small_plant, capfd, cron):
    plant = small_plant()
    assert main(["schedule", str(plant.root), "--cron", cron]) == 2
    assert f"--cron '{cron}'" in capfd.readouterr().err
    assert not (plant.root / "out").exists()


def test_one_wrong_plant_stops_all_before_anything_starts(small_plant, capfd):
    good, bad = small_plant("good"), small_plant("bad", zone="Mars/Olympus")
    assert main(["schedule", str(good.root), str(bad.root)]) == 2
    assert str(bad.root / "plant.toml") in capfd.readouterr().err
    assert not (good.root / "out").exists()


def test_a_port_in_use_or_out_of_range_exits_2(small_plant, capfd):
    plant = small_plant()
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert main(["schedule", str(plant.root), "--port", str(port)]) == 2
    assert f"Port {port} is in use" in capfd.readouterr().err
    assert main(["schedule", str(plant.root), "--port", "70000"]) == 2
