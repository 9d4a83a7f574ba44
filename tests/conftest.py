"""Shared fixtures. No test touches the user's own Prefect settings, database or alerts."""

import os
import shutil
import tempfile

import pytest

from plantkpi.flows.orchestration import set_up_for_commands
from support.plants import PlantUnderTest
from support.postgres import new_database

COSTLY = {"_prefect_server", "postgres", "browser", "demo_plant"}
END_TO_END = ("tests/flows/", "tests/release/")


def pytest_configure(config):
    for name in ("POSTGRES_URL", "ALERT_URLS", "REPORT_URLS", "HEARTBEAT_URL"):
        os.environ.pop(f"PLANTKPI_{name}", None)
    # Prefect reads these once, when it is first imported.
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        del os.environ[name]
    set_up_for_commands()
    home = os.environ["PREFECT_HOME"] = tempfile.mkdtemp(prefix="plantkpi-prefect-")
    config.add_cleanup(lambda: shutil.rmtree(home, ignore_errors=True))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test is slow if it needs a service or the demo, or refreshes any but the tiny plant."""
    for item in items:
        used = set(item.fixturenames)
        has_folder = ("tmp_path" if "tiny_plant" in used else "tmp_path_factory") in used
        if COSTLY & used or (has_folder and item.nodeid.startswith(END_TO_END)):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def _prefect_server():
    from support.prefect_server import running_server

    with running_server() as server:
        yield server


@pytest.fixture
def prefect_api(_prefect_server):
    """One real server for all tests. Commands run in this process report to it."""
    with _prefect_server.in_use():
        yield _prefect_server


@pytest.fixture(scope="session")
def demo_plant(tmp_path_factory):
    """The refreshed demo, shared by all tests. Copy its folder to change anything."""
    plant = PlantUnderTest(tmp_path_factory.mktemp("demo"), config=None)
    assert plant.command("demo", "--no-prefect") == 0
    return plant


@pytest.fixture
def postgres():
    with new_database() as database:
        yield database


@pytest.fixture(scope="session")
def demo_postgres(demo_plant):
    """A database with the demo in the schema `axle`, shared by all tests."""
    with new_database() as database:
        database.feed(demo_plant, "axle")
        yield database


@pytest.fixture(scope="session")
def tiny_plant(tmp_path_factory):
    """One machine that ran for 50 minutes and was down for 10, refreshed. Shared by all tests."""
    config = '[plant]\nname = "Axle"\ntimezone = "America/Detroit"\n'
    plant = PlantUnderTest(tmp_path_factory.mktemp("small"), config)
    return plant.states(
        "M1,2025-01-06 08:00,2025-01-06 08:50,running", "M1,2025-01-06 08:50,2025-01-06 09:00,down"
    ).run()
