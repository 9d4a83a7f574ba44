"""The process of a Prefect server on loopback. Its arguments are the port, and `ui` or `temporary`.

`prefect server start` would outlive a killed parent, and always acts on the stored schedules.
"""

import os
import sys

import uvicorn

from . import lasting_imports
from .children import when_released


def main(port: int, is_temporary: bool) -> None:
    with lasting_imports():
        from prefect.server.api.server import create_app

        app = create_app(ephemeral=is_temporary, final=True)
    server = uvicorn.Server(
        uvicorn.Config(
            app, host="127.0.0.1", port=port, log_level="warning", timeout_graceful_shutdown=2
        )
    )
    when_released(lambda: setattr(server, "should_exit", True))
    server.run()
    # All is saved by now, and unloading Prefect's modules would take seconds more.
    os._exit(0)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2] == "temporary")
