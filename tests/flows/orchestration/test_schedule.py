"""`plantkpi schedule`, in processes of its own, against real servers."""

import os
import shutil
import signal
import socket
import sqlite3
from contextlib import ExitStack, closing
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import psutil
import pytest
from prefect.client.orchestration import get_client

from plantkpi.flows.cli import main
from plantkpi.flows.folder import PlantFolder
from plantkpi.flows.orchestration.deployments import deploy
from plantkpi.flows.orchestration.times import PlantSchedule, last_refresh, next_time
from support.plants import PlantUnderTest
from support.prefect_server import PrefectApi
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


def far_hour():
    """An hour that is half a day away in Detroit, and so in Denver."""
    return (datetime.now(ZoneInfo("America/Detroit")).hour + 12) % 24


@pytest.fixture
def fresh_plant(tiny_plant, tmp_path):
    """One in Detroit that has published of late."""
    root = shutil.copytree(tiny_plant.root, tmp_path / "detroit" / "works", symlinks=True)
    return PlantUnderTest(root, config=None)


def plant_schedule(plant, cron, zone="UTC"):
    return PlantSchedule(PlantFolder(plant.root), cron, zone)


@posix_only
def test_it_catches_up_once_closes_what_was_left_and_fires_on_time(
    prefect_api, small_plant, fresh_plant, tmp_path
):
    plant, hour = small_plant("denver/works", zone="America/Denver", lines=False), far_hour()
    cron = f"0 {hour} * * *"
    with get_client(sync_client=True) as client:
        deployment = deploy(client, plant_schedule(plant, cron, "America/Denver")).id
    path = f"deployments/{deployment}"
    cut_off = prefect_api.post(f"{path}/create_flow_run", state={"type": "RUNNING"})
    # The server's own way to make the runs of past nights, as it does while nobody serves them.
    past = datetime.now(UTC) - timedelta(days=5)
    prefect_api.post(f"{path}/schedule", start_time=past.isoformat(), min_runs=5, max_runs=5)

    log, plants = tmp_path / "schedule.log", [plant, fresh_plant, plant]
    with scheduling(log, plants, cron, PREFECT_API_URL=prefect_api.url) as service:
        service.await_words("published in")
        assert main(["schedule", str(fresh_plant.root)]) == 2
        assert len(prefect_api.flow_runs(plant, "Skipped")) == 5
        assert [run["id"] for run in prefect_api.flow_runs(plant, "Crashed")] == [cut_off["id"]]
        assert plant.value("select count(*) from runs") == 1
        for each, zone in ((plant, "America/Denver"), (fresh_plant, "America/Detroit")):
            coming = prefect_api.flow_runs(each, "Scheduled")[0]["expected_start_time"]
            local = datetime.fromisoformat(coming).astimezone(ZoneInfo(zone))
            # A 02:00 that a clock change skips comes at 03:00.
            assert local.hour == hour or (hour, local.hour) == (2, 3)

        # A time added in Prefect, so as not to wait for the next full minute.
        plant.states("saw,2025-03-03 08:00,2025-03-03 08:30,down", name="new.csv")
        soon = datetime.now(UTC) + timedelta(seconds=5)
        once = {"rrule": f"DTSTART:{soon:%Y%m%dT%H%M%S}\nRRULE:FREQ=DAILY;COUNT=1"}
        prefect_api.send("POST", f"{path}/schedules", [{"schedule": once}])
        prefect_api.post(f"{path}/schedule", start_time=(soon - timedelta(seconds=5)).isoformat())
        eventually(lambda: service.said.count("published in") == 2)
        fired = prefect_api.flow_runs(plant, "Completed")[-1]
        assert fired["auto_scheduled"]
        assert datetime.fromisoformat(fired["start_time"]) >= soon.replace(microsecond=0)
        assert prefect_api.of_run("artifacts", fired)
        assert plant.value("select failures from machine_summary where machine = 'saw'") == 3

        # A run asked for in the UI is served too, and one whose process dies is closed.
        earlier = psutil.Process(service.pid).children()
        prefect_api.post(f"{path}/create_flow_run")
        (refresh,) = eventually(lambda: set(psutil.Process(service.pid).children()) - set(earlier))
        refresh.kill()
        service.await_words("process ended with status")
        service.terminate()
        assert service.wait(PATIENCE_SECONDS) == 0

    states = sorted(run["state_name"] for run in prefect_api.flow_runs(plant))
    assert states == [*["Completed"] * 2, *["Crashed"] * 2, *["Skipped"] * 5]
    assert prefect_api.flow_runs(fresh_plant) == []
    assert "Traceback" not in service.said


@posix_only
def test_a_schedule_and_a_run_start_their_own_servers_at_once_in_a_new_home_and_call_no_proxy(
    small_plant, fresh_plant, tmp_path
):
    plant, port, cron = small_plant(lines=False), free_port(), f"0 {far_hour()} * * *"
    with socket.create_server(("127.0.0.1", 0)) as proxy, ExitStack() as stack:
        address = f"http://127.0.0.1:{proxy.getsockname()[1]}"
        settings = {"http_proxy": address, "https_proxy": address, "no_proxy": "example.org"}
        settings |= {"NO_PROXY": "", "PREFECT_HOME": tmp_path / "home"}
        run = stack.enter_context(
            Service(tmp_path / "run.log", *PLANTKPI, "run", plant.root, **settings)
        )
        service = stack.enter_context(
            scheduling(tmp_path / "schedule.log", [fresh_plant], cron, "--port", port, **settings)
        )
        service.await_words(f"{SERVING} http://127.0.0.1:{port}")
        api = PrefectApi(port)
        page = api.http.get(
            f"http://127.0.0.1:{port}", headers={"accept": "text/html"}, follow_redirects=True
        )
        assert "<title>Prefect" in page.text
        (server,) = psutil.Process(service.pid).children()
        listening = [c.laddr for c in server.net_connections() if c.status == psutil.CONN_LISTEN]
        assert listening == [("127.0.0.1", port)]
        # A deployment that the server has lost is made again.
        lost = api.deployment(fresh_plant)["id"]
        api.ask("DELETE", f"deployments/{lost}")
        eventually(lambda: service.said.count("the next refresh is") == 2)
        assert api.deployment(fresh_plant)["id"] != lost
        os.killpg(service.pid, signal.SIGINT)
        assert service.wait(PATIENCE_SECONDS) == 0
        assert run.wait(PATIENCE_SECONDS) == 0, run.said
        proxy.setblocking(False)
        with pytest.raises(BlockingIOError):
            proxy.accept()

    assert not is_listening(port)
    assert "to catch up" not in service.said
    assert "Traceback" not in service.said + run.said
    assert run.said.startswith("Starting a temporary Prefect server")
    assert "Warning: Prefect" not in run.said
    assert plant.value("select overhead_seconds from runs") > 1
    with closing(sqlite3.connect(tmp_path / "home" / "prefect.db")) as records:
        for asked in ("flow_run where name like 'plant %'", "task_run where name like 'publish-%'"):
            assert records.execute(f"select state_name from {asked}").fetchall() == [("Completed",)]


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
            connection.settimeout(PATIENCE_SECONDS)
            assert connection.recv(3) == b"GET"
        with connection:
            connection.settimeout(30)
            # This returns only when the child is gone.
            connection.makefile("rb").read()


def test_the_last_refresh_is_read_from_sound_results(small_plant, fresh_plant):
    assert last_refresh(PlantFolder(small_plant().root)) is None
    folder = PlantFolder(fresh_plant.root)
    assert timedelta(0) < datetime.now(UTC) - last_refresh(folder) < timedelta(hours=3)
    folder.results.write_bytes(b"damaged")
    assert last_refresh(folder) is None


def test_a_sound_cron_is_not_blamed_for_another_fault(small_plant):
    with pytest.raises((ValueError, LookupError), match="Nowhere") as raised:
        plant_schedule(small_plant(), "30 2 * * *", "Nowhere").times()
    assert "--cron" not in str(raised.value)


@pytest.mark.parametrize("first_day", ["2025-03-29", "2025-10-25"])
def test_the_default_time_comes_once_in_the_nights_of_a_clock_change(small_plant, first_day):
    nightly = plant_schedule(small_plant(), "30 2 * * *", "Europe/Berlin").times()
    moment = start = datetime.fromisoformat(f"{first_day}T00:00Z")
    for day in range(3):
        moment = next_time(nightly, moment.astimezone(UTC) + timedelta(seconds=1))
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
