"""From how a command ended to a message and an exit status."""

import os
import sys
import traceback
from collections.abc import Callable

from ...schemas.plant_file import ConfigError
from ..errors import explain
from .terminal import err, printable


def exit_status(command: Callable[[], int], debug: bool = False) -> int:
    """Runs the command, and turns a failure into a message and a status."""
    try:
        return command()
    except BrokenPipeError:
        # Whoever read the output has had enough, as `head` does.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        err.print("Interrupted. The last published results stand.")
        return 3
    except BaseException as error:
        # A panic in a compiled library is no Exception, and would exit with status 1.
        if isinstance(error, SystemExit):
            raise
        if debug:
            traceback.print_exc()
        is_wrong_call = isinstance(error, ConfigError)
        err.print(printable(f"Error: {error if is_wrong_call else explain(error)}"))
        return 2 if is_wrong_call else 3
