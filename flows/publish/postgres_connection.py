"""Finding out why a connection to PostgreSQL failed, whatever language it was said in.

The server sends a SQLSTATE with its refusal, but libpq passes it on only within its message, and
only if told to before it connects. psycopg has no call for that. So the attempt is made once more,
step by step.
"""

import ctypes
import re
import selectors
import time
from contextlib import suppress
from dataclasses import dataclass
from importlib import metadata

from psycopg import pq
from psycopg.conninfo import make_conninfo
from psycopg.pq.abc import PGconn

_PATIENCE_SECONDS = 10
_PQERRORS_SQLSTATE = 3
_SQLSTATE = re.compile(rb":\s+([0-9A-Z]{5})$", re.MULTILINE)
_AWAITED: dict[int, int] = {
    pq.PollingStatus.READING: selectors.EVENT_READ,
    pq.PollingStatus.WRITING: selectors.EVENT_WRITE,
}
_NOT_CONNECTED = (pq.ConnStatus.BAD, pq.ConnStatus.NEEDED, pq.ConnStatus.STARTED)


@dataclass(frozen=True)
class Attempt:
    is_reached: bool
    # Two, if the server refused with encryption and without. None, if they cannot be had.
    sqlstates: list[str] | None


def attempt_again(address: str, failed: PGconn) -> Attempt:
    """With the one of the address's servers that `failed` tried."""
    place = {"host": failed.host, "hostaddr": failed.hostaddr, "port": failed.port}
    address = make_conninfo(address, **{key: value.decode() for key, value in place.items()})
    connection = pq.PGconn.connect_start(address.encode())
    try:
        has_codes = _ask_for_sqlstates(connection)
        is_reached = _complete(connection)
        codes = [code.decode() for code in _SQLSTATE.findall(connection.error_message)]
        is_failed = connection.status == pq.ConnStatus.BAD
        return Attempt(is_reached, codes if has_codes and is_failed else None)
    finally:
        connection.finish()


def _ask_for_sqlstates(connection: PGconn) -> bool:
    """Only of the libpq that psycopg brings: another copy must not be handed its connection."""
    if pq.__impl__ == "binary":
        with suppress(metadata.PackageNotFoundError, OSError):
            for file in metadata.files("psycopg-binary") or ():
                if file.name.startswith("libpq"):
                    libpq = ctypes.CDLL(str(file.locate()))
                    pointer = ctypes.c_void_p(connection.pgconn_ptr)
                    libpq.PQsetErrorVerbosity(pointer, _PQERRORS_SQLSTATE)
                    return True
    return False


def _complete(connection: PGconn) -> bool:
    """Polls until the attempt ends, and returns whether anything took the connection."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    is_reached = False
    step: int = pq.PollingStatus.WRITING
    while step in _AWAITED and connection.status != pq.ConnStatus.BAD:
        is_reached |= connection.status not in _NOT_CONNECTED
        with selectors.DefaultSelector() as selector:
            selector.register(connection.socket, _AWAITED[step])
            if not selector.select(deadline - time.monotonic()):
                break
        step = connection.connect_poll()
    return is_reached
