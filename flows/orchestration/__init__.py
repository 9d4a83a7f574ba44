"""Prefect and Dask: the tracked refresh, its schedule, and its work on a cluster.

Prefect reads its settings when it is first imported, so importing this package turns its usage
reports off.
"""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.request import getproxies

_OFFLINE = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}
_FOR_COMMANDS = {
    # Prefect would wait over a minute, at each request, for a server that is gone.
    "PREFECT_CLIENT_MAX_RETRIES": "3",
    # The server gets the full log. The terminal gets plantkpi's own words, and no traceback.
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_HANDLERS_DEBUG_LEVEL": "CRITICAL",
}


def set_up_for_commands() -> None:
    """To be called before Prefect is imported. A user's own flows keep their log and retries."""
    for name, value in _FOR_COMMANDS.items():
        os.environ.setdefault(name, value)


@contextmanager
def lasting_imports() -> Iterator[None]:
    """Spares the search for garbage among Prefect's many objects, which live as long as we do."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _keep_loopback_from_proxies() -> None:
    proxies = getproxies()
    exempt = [host.strip() for host in proxies.pop("no", "").split(",") if host.strip()]
    if proxies and "*" not in exempt:
        # On Windows, any proxy variable hides the system's proxies, so those are spelled out.
        for scheme, address in proxies.items():
            os.environ.setdefault(f"{scheme}_proxy", address)
        hosts = ",".join(dict.fromkeys([*exempt, "127.0.0.1", "localhost"]))
        os.environ.update(no_proxy=hosts, NO_PROXY=hosts)


for _name, _value in _OFFLINE.items():
    os.environ.setdefault(_name, _value)
_keep_loopback_from_proxies()
