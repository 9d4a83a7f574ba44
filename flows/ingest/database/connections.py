"""Running one SELECT on a database, with no right to write and a limit on its time."""

import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from math import ceil
from pathlib import Path
from threading import Timer
from typing import Any, NamedTuple, Protocol

import duckdb
import sqlalchemy as sa
from sqlalchemy.engine.default import DefaultDialect

from ....transforms.reading import RefusedFile
from .addresses import Database, file_system_of

_CONNECT_SECONDS = 15
_DRIVERS = {
    "postgres": "postgresql+psycopg",
    "postgresql": "postgresql+psycopg",
    "mysql": "mysql+pymysql",
    "mariadb": "mysql+pymysql",
}
_EXTRAS = {"psycopg": "postgres", "pymysql": "mysql", "pyodbc": "sqlserver"}
_CONNECT_LIMITS = {"psycopg": "connect_timeout", "pymysql": "connect_timeout", "pyodbc": "timeout"}

Statement = sa.Select[Any] | sa.TextClause


class Unreachable(Exception):
    """The server is down, or has dropped the connection. The message may hold parts of the URL."""


class Rows(Protocol):
    def fetchmany(self, size: int, /) -> Sequence[Sequence[Any]]: ...


class Answer(NamedTuple):
    names: list[str]
    rows: Rows


@contextmanager
def answer(database: Database, statement: Statement, seconds: float) -> Iterator[Answer]:
    if database.path and file_system_of(database.path) == "duckdb":
        with _from_duckdb(database.path, statement, seconds) as found:
            yield found
        return
    engine = _sqlite(database.path, seconds) if database.path else _server(database, seconds)
    try:
        connection = engine.connect()
    except sa.exc.DBAPIError as error:
        raise Unreachable(str(error.orig)) from None
    try:
        # It is never committed.
        with connection:
            _restrict(connection, seconds)
            with connection.execution_options(stream_results=True).execute(statement) as result:
                yield Answer(list(result.keys()), result)
    except sa.exc.DBAPIError as error:
        if error.connection_invalidated:
            raise Unreachable(str(error.orig)) from None
        raise


def table_names(path: Path) -> list[str]:
    """The tables and views of a SQLite or DuckDB file, as a query would name them."""
    if file_system_of(path) == "duckdb":
        query = "select table_schema, table_name from information_schema.tables order by all"
    else:
        query = (
            "select 'main', name from sqlite_master where type in ('table', 'view') "
            "and name not like 'sqlite_%' order by name"
        )
    quote = DefaultDialect().identifier_preparer.quote
    with answer(Database(path.name, path), sa.text(query), _CONNECT_SECONDS) as found:
        return [
            quote(name) if schema == "main" else f"{quote(schema)}.{quote(name)}"
            for schema, name in found.rows.fetchmany(1000)
        ]


def _server(database: Database, seconds: float) -> sa.Engine:
    if not database.url:
        raise RefusedFile(
            f"the variable {database.url_env} is not set. Set it to the database's URL, for the "
            "user or service that runs the refresh."
        )
    try:
        url = sa.make_url(database.url)
        url = url.set(drivername=_DRIVERS.get(url.drivername, url.drivername))
        driver = url.get_driver_name()
    except (sa.exc.ArgumentError, ValueError):
        raise RefusedFile(
            f"{database.url_env} holds no URL of a known kind of database. Write it like "
            "postgresql://USER:PASSWORD@HOST/DATABASE, with %40 for an @ in the password."
        ) from None
    if url.get_backend_name() == "sqlite":
        return _sqlite(Path(url.database or ""), seconds)
    limit = _CONNECT_LIMITS.get(driver)
    settings = {limit: ceil(min(seconds, _CONNECT_SECONDS))} if limit else {}
    if driver == "pymysql":
        settings["read_timeout"] = ceil(seconds) + 1
    settings = {key: value for key, value in settings.items() if key not in url.query}
    try:
        return sa.create_engine(url, poolclass=sa.NullPool, connect_args=settings)
    except ImportError:
        package = f"plantkpi[{_EXTRAS[driver]}]" if driver in _EXTRAS else driver
        raise RefusedFile(f'its driver is missing. Run: pip install "{package}"') from None


def _restrict(connection: sa.Connection, seconds: float) -> None:
    """Has the server itself refuse writes and end the query, where it can."""
    dialect, run = connection.dialect, connection.exec_driver_sql
    if dialect.name == "postgresql":
        run("set transaction read only")
        run(f"set local statement_timeout = {ceil(seconds * 1000)}")
        # A cursor's plan would favour the first rows.
        run("set local cursor_tuple_fraction = 1")
    elif dialect.name in ("mysql", "mariadb"):
        if getattr(dialect, "is_mariadb", False):
            run(f"set session max_statement_time = {seconds:f}")
        else:
            run(f"set session max_execution_time = {ceil(seconds * 1000)}")
        run("start transaction read only")
    elif dialect.name == "oracle":
        run("set transaction read only")
    elif dialect.driver == "pyodbc" and (own := connection.connection.driver_connection):
        own.timeout = ceil(seconds)


def _sqlite(path: Path, seconds: float) -> sa.Engine:
    def connect() -> sqlite3.Connection:
        # SQLite takes a share's server as part of the path, and refuses it as the URI's host.
        uri = path.absolute().as_uri().replace("file://", "file:////", path.drive[:2] == "\\\\")
        connection = sqlite3.connect(f"{uri}?mode=ro", uri=True)
        connection.setlimit(sqlite3.SQLITE_LIMIT_ATTACHED, 0)
        deadline = time.monotonic() + seconds
        connection.set_progress_handler(lambda: time.monotonic() > deadline, 100_000)
        return connection

    return sa.create_engine("sqlite://", creator=connect, poolclass=sa.NullPool)


@contextmanager
def _from_duckdb(path: Path, statement: Statement, seconds: float) -> Iterator[Answer]:
    compiled = statement.compile(dialect=DefaultDialect(paramstyle="qmark"))
    values = [compiled.params[name] for name in compiled.positiontup or ()]
    try:
        connection = duckdb.connect(
            path, read_only=True, config={"enable_external_access": False, "temp_directory": ""}
        )
    except duckdb.Error as error:
        raise Unreachable(str(error)) from None

    def interrupt() -> None:
        with suppress(duckdb.Error):
            connection.interrupt()

    timer = Timer(seconds, interrupt)
    timer.daemon = True
    with closing(connection):
        timer.start()
        try:
            connection.execute("set enable_progress_bar = false")
            connection.execute(str(compiled), values)
            yield Answer([column[0] for column in connection.description], connection)
        finally:
            timer.cancel()
