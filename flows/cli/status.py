"""From how a command ended to a message and an exit status."""

import traceback
from collections.abc import Callable

from ...schemas.plant_file import ConfigError
from ..errors import explain
from .streams import flush_streams
from .terminal import err


def exit_status(command: Callable[[], int], debug: bool = False) -> int:
    """Runs the command, and turns a failure into a message and a status."""
    try:
        status = command()
        flush_streams()
        return status
    except KeyboardInterrupt:
        err.print("Interrupted. The last published results stand.")
        return 3
    except BaseException as error:
        # A panic in a compiled library is no Exception, and would exit with status 1.
        if isinstance(error, SystemExit):
            raise
        if debug:
            err.print(traceback.format_exc(), end="")
        is_wrong_call = isinstance(error, ConfigError)
        err.print(f"Error: {error if is_wrong_call else explain(error)}")
        return 2 if is_wrong_call else 3
