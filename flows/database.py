"""A DuckDB connection that speaks polars, and never reaches for the network."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

import duckdb
import polars as pl

from ..schemas.catalog.model import Table


def quoted(text: str | Path) -> str:
    """A string literal, for the statements that take no parameters."""
    written = text.absolute() if isinstance(text, Path) else text
    return "'" + str(written).replace("'", "''") + "'"


def create_statement(table: Table, name: str) -> str:
    columns = ", ".join(f'"{column.name}" {column.type}' for column in table.columns)
    return f"create table if not exists {name} ({columns})"


class _Stream:
    """Offers a frame through Arrow's C interface alone, which spares importing pyarrow."""

    def __init__(self, frame: pl.DataFrame) -> None:
        # DuckDB takes no column of the type Null.
        self.__arrow_c_stream__ = frame.cast({pl.Null: pl.String}).__arrow_c_stream__


class Database:
    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self.connection = connection

    @classmethod
    def open(cls, path: Path | None, *, read_only: bool = False, **settings: str) -> Self:
        """Without a path, in memory. DuckDB takes a relative `md:a/b` or `~a/b` for no file."""
        place = path.absolute() if path else ":memory:"
        offline = {"autoinstall_known_extensions": "false", "autoload_known_extensions": "false"}
        connection = duckdb.connect(place, read_only=read_only, config={**offline, **settings})
        connection.execute("set enable_progress_bar = false")
        return cls(connection)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.connection.close()

    def cursor(self) -> Self:
        """A connection for another thread. It sees only what is committed."""
        return type(self)(self.connection.cursor())

    def use_threads(self, is_worthwhile: bool) -> None:
        """For all connections. On few rows, handing work to a thread costs more than the work."""
        self.run("reset threads" if is_worthwhile else "set threads = 1")

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self.connection.begin()
        try:
            yield
        except BaseException:
            with suppress(duckdb.Error):
                self.connection.rollback()
            raise
        self.connection.commit()

    # A keyword argument is a `$parameter` of the statement or, if it is a frame, a table in it.

    def run(self, sql: str, /, **given: Any) -> None:
        with self._bound(given) as parameters:
            self.connection.execute(sql, parameters)

    def rows(self, sql: str, /, **given: Any) -> list[tuple[Any, ...]]:
        with self._bound(given) as parameters:
            return self.connection.execute(sql, parameters).fetchall()

    def value(self, sql: str, /, **given: Any) -> Any:
        rows = self.rows(sql, **given)
        return rows[0][0] if rows else None

    def frame(self, sql: str, /, **given: Any) -> pl.DataFrame:
        with self._bound(given) as parameters:
            return pl.DataFrame(self.connection.sql(sql, params=parameters or None))

    def append(self, table: str, frame: pl.DataFrame) -> None:
        if frame.height:
            self.run(f"insert into {table} by name from appended", appended=frame)

    def define(self, table: str, frame: pl.DataFrame) -> None:
        """Keeps a frame as a temporary table."""
        self.run(f"create or replace temp table {table} as from defined", defined=frame)

    @contextmanager
    def _bound(self, given: dict[str, Any]) -> Iterator[dict[str, Any]]:
        frames = {name: value for name, value in given.items() if isinstance(value, pl.DataFrame)}
        for name, frame in frames.items():
            self.connection.register(name, _Stream(frame))
        try:
            yield {name: value for name, value in given.items() if name not in frames}
        finally:
            for name in frames:
                # After a failure the transaction takes no further statement.
                with suppress(duckdb.Error):
                    self.connection.unregister(name)
