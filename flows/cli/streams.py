"""Standard output and error, whose reader may leave early, as `head` does.

What is left to say is then discarded. The command goes on, and its exit status is its own.
"""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

# Windows calls a write to a closed pipe an invalid argument.
_CLOSED_PIPE = {errno.EPIPE, errno.EINVAL} if os.name == "nt" else {errno.EPIPE}


def set_encodings() -> None:
    """A file or a pipe gets UTF-8. Windows would give it a code page that lacks most letters."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")


def discard(stream: IO[str]) -> None:
    with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), stream.fileno())


@contextmanager
def until_closed(stream: IO[str]) -> Iterator[None]:
    """Ends the block quietly if the reader has left. The block must write to no other pipe."""
    try:
        yield
    except OSError as error:
        if error.errno not in _CLOSED_PIPE:
            raise
        discard(stream)


def flush_streams() -> None:
    """Left to Python at its exit, a closed pipe would turn the status into 120."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        with until_closed(stream):
            stream.flush()
