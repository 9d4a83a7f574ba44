"""Reading in a process of its own a file that an earlier refresh died over.

A power cut leaves the same mark as a file that exhausts the memory, so the mark alone refuses
nothing.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

R = TypeVar("R")

_CHILD = f"from {__name__} import serve; serve()"
_ONE_AT_A_TIME = threading.Lock()


class ReaderDied(Exception):
    """The process ended without an answer."""


def guarded(read: Callable[[], R], mark: Path) -> R:
    """`mark` is there while `read` runs, and stays for as long as it kills its process."""
    if mark.exists():
        result = _in_child(read)
        mark.unlink(missing_ok=True)
        return result
    mark.parent.mkdir(exist_ok=True)
    mark.touch()
    try:
        return read()
    finally:
        mark.unlink(missing_ok=True)


def _in_child(read: Callable[[], R]) -> R:
    with _ONE_AT_A_TIME:
        child = subprocess.run(
            [sys.executable, "-P", "-c", _CHILD],
            input=pickle.dumps(read),
            capture_output=True,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            check=False,
        )
    if child.returncode:
        raise ReaderDied(f"status {child.returncode}")
    result: R | Exception = pickle.loads(child.stdout)
    if isinstance(result, Exception):
        raise result
    return result


def serve() -> None:
    read = pickle.load(sys.stdin.buffer)
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    try:
        result = read()
    except Exception as error:
        result = error
    pickle.dump(result, answers)
    answers.flush()
