"""Writing a set of results: a DuckDB file, and the same tables as Parquet."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import polars as pl

from ...schemas.catalog import CATALOG, WINDOW_TABLES
from ...schemas.catalog.checks import checked
from ...schemas.catalog.model import Table
from ..database import Database, create_statement, quoted

RESULTS, PARQUET, REPORT = "results.duckdb", "parquet", "report.html"
# The drivers of BI tools embed older releases of DuckDB. A staged file needs no recovery.
_OPTIONS = "storage_version 'v1.0.0', recovery_mode 'no_wal_writes'"


class ResultsWriter:
    """Writes in the background while the caller derives the next table.

    Most tables are too small for DuckDB to use a second core on.
    """

    def __init__(self, results: Database, parquet: Path, pool: ThreadPoolExecutor) -> None:
        self._results = results
        self._parquet = parquet
        self._pool = pool
        self._created = pool.submit(self._create_tables)
        self._jobs: list[Future[None]] = [self._created]

    def write(self, name: str, frame: pl.DataFrame, keep: tuple[date, date] | None = None) -> None:
        """Replaces a table's rows, except those from the first day of `keep` until its second."""
        others = f"day < '{keep[0]}' or day >= '{keep[1]}'" if keep else "true"
        self._replace(name, others, checked(CATALOG[name], frame))

    def write_window(self, name: str, snapshots: pl.DataFrame, since: date, as_of: date) -> None:
        """A window table, and its history from `since` on. Snapshots are checked when taken."""
        self._replace(name, "true", snapshots.filter(as_of=as_of))
        self._replace(f"history.{name}", f"as_of >= '{since}'", snapshots)

    def write_rollups(self) -> None:
        """Of the tables written so far.

        They are not views: DuckDB 1.0 and 1.1 look for the tables of an attached file's view in
        the connection's main database, and so would answer with another plant's rows.
        """
        self.wait()
        for table in CATALOG.values():
            if table.query:
                self._later(self._roll_up, table.name)

    def wait(self) -> None:
        for job in self._jobs:
            job.result()

    def _cursor(self) -> Database:
        cursor = self._results.cursor()
        cursor.run("use results")
        return cursor

    def _create_tables(self) -> None:
        with self._cursor() as cursor, cursor.transaction():
            if cursor.value("select count(*) from duckdb_schemas() where schema_name = 'history'"):
                return
            statements = ["create schema history"]
            for table in CATALOG.values():
                statements += _definition(table, table.name)
            for table in WINDOW_TABLES:
                statements += _definition(table, f"history.{table.name}")
            cursor.run(";".join(statements))

    def _replace(self, name: str, outdated: str, frame: pl.DataFrame) -> None:
        def replace(cursor: Database) -> None:
            with cursor.transaction():
                cursor.run(f"delete from {name} where {outdated}")
                cursor.append(name, frame)
            self._export(cursor, name)

        self._later(replace)

    def _roll_up(self, cursor: Database, name: str) -> None:
        table = CATALOG[name]
        keys = ", ".join(f'"{column.name}"' for column in table.key)
        with cursor.transaction():
            cursor.run(f"delete from {name}")
            cursor.run(f"insert into {name} by name from ({table.query}) order by {keys}")
        self._export(cursor, name)

    def _export(self, cursor: Database, name: str) -> None:
        file = quoted(self._parquet / f"{name.replace('.', '/')}.parquet")
        cursor.run(f"copy {name} to {file} (format parquet)")

    def _later(self, work: Callable[..., None], *arguments: str) -> None:
        def job() -> None:
            self._created.result()
            with self._cursor() as cursor:
                work(cursor, *arguments)

        self._jobs.append(self._pool.submit(job))


def _definition(table: Table, name: str) -> list[str]:
    return [
        create_statement(table, name),
        f"comment on table {name} is {quoted(table.description)}",
        *(
            f'comment on column {name}."{column.name}" is {quoted(column.description)}'
            for column in table.columns
        ),
    ]


@contextmanager
def writing_results(staging: Path) -> Iterator[ResultsWriter]:
    """Opens or creates the staged results. After a failure they are unfit to publish."""
    (staging / PARQUET / "history").mkdir(parents=True, exist_ok=True)
    with Database.open(
        None,
        memory_limit="700MB",
        temp_directory=str(staging.absolute() / "spilled"),
        checkpoint_threshold="1TB",
    ) as results:
        results.run(f"attach {quoted(staging / RESULTS)} as results ({_OPTIONS})")
        pool = ThreadPoolExecutor(2)
        try:
            writer = ResultsWriter(results, staging / PARQUET, pool)
            yield writer
            writer.wait()
        finally:
            pool.shutdown(cancel_futures=True)
        # Closing would checkpoint too, but may pass over a failure to do so.
        results.run("checkpoint results")
