"""The Prefect server to report to: the one in PREFECT_API_URL, or one started on loopback."""

import re
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock
from prefect import settings
from prefect.client.orchestration import get_client

from ...schemas.plant_file import ConfigError
from ..cli.terminal import err
from ..errors import RefreshError
from .children import Child

_START_SECONDS = 300
_ANSWER_SECONDS = 20
_WITHOUT_PREFECT = "`plantkpi run --no-prefect` needs no server."


@dataclass(frozen=True)
class Server:
    # Only for a server that was started here.
    process: Child | None = None
    log: Path | None = None

    @property
    def ui_url(self) -> str:
        return _without_password(settings.get_current_settings().ui_url or "")

    def check_alive(self) -> None:
        if self.process and self.process.status is not None:
            raise RefreshError(
                f"The Prefect server has stopped; {self.log} says why. {_WITHOUT_PREFECT}"
            )


@contextmanager
def prefect_server(ui_port: int | None = None) -> Iterator[Server]:
    """A server started here is temporary, or with `ui_port` has the UI and keeps schedules."""
    if url := settings.get_current_settings().api.url:
        if fault := fault_of_server():
            raise ConfigError(
                f"The Prefect server at {_without_password(url)} (PREFECT_API_URL) cannot be "
                f"used: {fault}. Start it, correct the address, which ends in /api, or unset it. "
                + _WITHOUT_PREFECT
            )
        yield Server()
    else:
        with _own_server(ui_port) as server:
            yield server


def fault_of_server() -> str | None:
    """Why the server of the current settings cannot be used, if it cannot."""
    with settings.temporary_settings(
        {
            settings.PREFECT_CLIENT_MAX_RETRIES: 0,
            settings.PREFECT_API_REQUEST_TIMEOUT: _ANSWER_SECONDS,
        }
    ):
        try:
            with get_client(sync_client=True) as client:
                client.read_flows(limit=1)
                client.raise_for_api_version_mismatch()
        except Exception as error:
            return brief(error)
    return None


def brief(error: BaseException) -> str:
    return _without_password(str(error).partition("\n")[0].rstrip(".")) or type(error).__name__


def child_environment() -> dict[str, str]:
    return settings.get_current_settings().to_environment_variables(exclude_unset=True)


@contextmanager
def _own_server(ui_port: int | None) -> Iterator[Server]:
    home = settings.get_current_settings().home
    port = _free_port(ui_port or 0)
    address = f"http://127.0.0.1:{port}"
    if ui_port:
        err.print("Starting the Prefect server ...")
        # By default the UI is unpacked among the installed packages, which may be read-only.
        environment = {"PREFECT_UI_STATIC_DIRECTORY": str(home / "ui")}
    else:
        err.print("Starting a temporary Prefect server (--no-prefect skips this wait) ...")
        environment = {"PREFECT_API_BLOCKS_REGISTER_ON_START": "false"}
    environment |= {
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING",
    }
    with ExitStack() as stack:
        stack.enter_context(
            settings.temporary_settings(
                {settings.PREFECT_API_URL: f"{address}/api", settings.PREFECT_UI_URL: address}
            )
        )
        try:
            home.mkdir(parents=True, exist_ok=True)
            log = home / "plantkpi-server.log"
            # Servers can share Prefect's SQLite file, but not create or upgrade it at once.
            with FileLock(home / "plantkpi-server.lock"), log.open("ab") as output:
                process = Child(
                    "server_process",
                    str(port),
                    "ui" if ui_port else "temporary",
                    environment=child_environment() | environment,
                    output=output,
                )
                stack.callback(process.stop)
                server = Server(process, log)
                _wait_for(server, port)
        except OSError as error:
            raise ConfigError(
                f"Prefect cannot keep its records in {home}: {error.strerror}. Set PREFECT_HOME "
                f"to a folder that can be written. {_WITHOUT_PREFECT}"
            ) from error
        yield server


def _free_port(wanted: int) -> int:
    try:
        with socket.create_server(("127.0.0.1", wanted)) as trial:
            return int(trial.getsockname()[1])
    except OSError as error:
        raise ConfigError(
            f"Port {wanted} is in use or not allowed. Choose another with --port or, if a Prefect "
            f"server runs there, set PREFECT_API_URL=http://127.0.0.1:{wanted}/api."
        ) from error


def _wait_for(server: Server, port: int) -> None:
    deadline = time.monotonic() + _START_SECONDS
    while time.monotonic() < deadline:
        server.check_alive()
        with socket.socket() as trial:
            if trial.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.1)
    raise RefreshError(
        f"The Prefect server did not start in {_START_SECONDS} s; see {server.log}. "
        + _WITHOUT_PREFECT
    )


def _without_password(text: str) -> str:
    return re.sub(r"//[^/\s]*@", "//", text)
