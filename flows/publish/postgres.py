"""Feeding the published results to PostgreSQL, without ever revealing the server's address.

The driver's and the server's messages quote hosts, users, databases and, from a mistyped address,
even the password. So none of their words leaves this module: a failure is told in our own.
"""

import logging
import os
import traceback
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import RefreshError
from .published import open_results

if TYPE_CHECKING:
    from psycopg.pq.abc import PGconn

_ADDRESS_VARIABLE = "PLANTKPI_POSTGRES_URL"
# The address may set these otherwise. They end the wait for a server that has gone silent.
_PATIENCE = {
    "connect_timeout": 10,
    "keepalives_idle": 30,
    "keepalives_interval": 10,
    "keepalives_count": 6,
    "tcp_user_timeout": 120_000,
}

_CHECK_ADDRESS = f"Check {_ADDRESS_VARIABLE}."
_WRONG_PASSWORD = f"the server did not accept the user and password. {_CHECK_ADDRESS}"
# By the SQLSTATE with which a connection is refused. The first that is found decides.
_REFUSALS = {
    "28P01": _WRONG_PASSWORD,
    "3D000": f"the database does not exist. {_CHECK_ADDRESS}",
    "42501": "the user lacks the privilege CONNECT on the database.",
    "53300": "the server has no connection to spare.",
    "57P03": "the server is starting, stopping or recovering, and takes no connection.",
    "28000": (
        "the user does not exist or may not log in, or the server's pg_hba.conf does not admit it "
        "from this machine with this sslmode."
    ),
}
_LOCKED = (
    "another session holds a lock on its tables, as a long query does when a column or a key "
    "has to be added. End that session (see pg_stat_activity)."
)
# By the beginning of the SQLSTATE.
_SERVER_FAULTS = {
    "55P03": _LOCKED,
    "40P01": _LOCKED,
    "42501": (
        "the user lacks a privilege. It must own the plant's tables, and either own the plant's "
        "two schemas or have CREATE on the database."
    ),
    "25006": "the server is read-only. Name the primary.",
    "22P05": "the database's encoding cannot hold some of the text. Use a UTF8 database.",
    "53100": "the server's disk is full.",
    "57014": "the server cancelled a statement. Raise the user's statement_timeout.",
    "57P": "the server shut down or ended the connection.",
}


def is_wanted() -> bool:
    return bool(_address())


def _address() -> str:
    return os.environ.get(_ADDRESS_VARIABLE, "").strip()


def feed(results: Path, schema: str, progress: Callable[[float], None]) -> None:
    """Replaces the content of `schema` and `schema_history`, or raises RefreshError."""
    with _driver_silenced():
        fault = _attempt(results, schema, progress)
    # Raised outside any handler, so that the driver's exception is not chained to it.
    if fault:
        raise RefreshError(
            f"PostgreSQL was not updated: {fault} The local results are published, and the next "
            "run that gets through brings PostgreSQL up to date."
        )


def _attempt(path: Path, schema: str, progress: Callable[[float], None]) -> str | None:
    """What went wrong, if anything."""
    try:
        import psycopg

        from .postgres_tables import Conflict, replace_tables
    except ImportError:
        return 'psycopg is missing. Install plantkpi with its extra "postgres".'
    try:
        settings = _PATIENCE | psycopg.conninfo.conninfo_to_dict(_address())
        address = psycopg.conninfo.make_conninfo(
            "", **settings | {"client_encoding": "UTF8", "fallback_application_name": "plantkpi"}
        )
        # Connection pools in transaction mode cannot keep prepared statements.
        connection = psycopg.connect(address, prepare_threshold=None)
    except psycopg.errors.ConnectionTimeout:
        return f"the server did not answer in time. {_CHECK_ADDRESS}"
    except psycopg.OperationalError as error:
        return _connection_fault(address, error.pgconn)
    # The last two: bytes or a host name that cannot be encoded, and a number out of all range.
    except (psycopg.ProgrammingError, UnicodeError, OverflowError):
        return (
            f"{_ADDRESS_VARIABLE} is not of the form postgresql://USER:PASSWORD@HOST:PORT/DATABASE."
            " In a password, write @ as %40, / as %2F and % as %25."
        )
    except Exception as error:
        return _unexpected(error)
    try:
        with closing(connection), open_results(path) as results:
            replace_tables(connection, results, schema, progress)
    except Conflict as error:
        return str(error)
    except psycopg.Error as error:
        return _server_fault(error.sqlstate, type(error).__name__)
    return None


def _connection_fault(address: str, failed: "PGconn | None") -> str:
    import psycopg

    from .postgres_connection import attempt_again

    # psycopg looks the name up before it starts a connection.
    if failed is None:
        return f"the server's name is unknown. {_CHECK_ADDRESS}"
    if failed.needs_password:
        return _WRONG_PASSWORD
    try:
        attempt = attempt_again(address, failed)
    except (psycopg.OperationalError, OSError):
        return f"no connection could be made. {_CHECK_ADDRESS}"
    except Exception as error:
        return _unexpected(error)
    if not attempt.is_reached:
        return f"the server cannot be reached. Check that it is running, and {_ADDRESS_VARIABLE}."
    if attempt.sqlstates is None:
        return f"the server refused the connection. Its log says why. {_CHECK_ADDRESS}"
    if not attempt.sqlstates:
        return (
            "no encrypted connection could be agreed, or what answers is not the server asked "
            f"for. Check sslmode, the certificates and the port in {_ADDRESS_VARIABLE}."
        )
    known = (told for code, told in _REFUSALS.items() if code in attempt.sqlstates)
    return next(known, _server_fault(attempt.sqlstates[0], "with a refusal"))


def _unexpected(error: Exception) -> str:
    """By its type and place alone, since its words may quote the address."""
    place = traceback.extract_tb(error.__traceback__)[-1]
    return (
        f"unexpected {type(error).__name__} in {Path(place.filename).name}, line {place.lineno}, "
        "while connecting. Report it as a bug."
    )


def _server_fault(sqlstate: str | None, name: str) -> str:
    if sqlstate is None:
        return "the connection was lost."
    known = (told for code, told in _SERVER_FAULTS.items() if sqlstate.startswith(code))
    return next(known, f"the server answered {name} (SQLSTATE {sqlstate}). Its log has the rest.")


@contextmanager
def _driver_silenced() -> Iterator[None]:
    """psycopg names the host, user and database in what it logs."""
    logger = logging.getLogger("psycopg")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level or logging.WARNING)
