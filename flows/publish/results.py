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
TABLES = CATALOG | {f"history.{table.name}": table for table in WINDOW_TABLES}
# The drivers of BI tools embed older releases of DuckDB. A staged file needs no recovery.
_OPTIONS = "storage_version 'v1.0.0', recovery_mode 'no_wal_writes'"
_FILLED = """
    select if(schema_name = 'main', '', schema_name || '.') || table_name from duckdb_tables()
    where database_name = 'results' and estimated_size > 0
"""
# Files without rows are the same for every plant, so a process makes each of them once.
_BLANK: dict[str, bytes] = {}


def parquet_file(folder: Path, table: str) -> Path:
    return folder / PARQUET / f"{table.replace('.', '/')}.parquet"


class ResultsWriter:
    """Writes in the background while the caller derives the next table.

    Most tables are too small for DuckDB to use a second core on.
    """

    def __init__(self, results: Database, staging: Path, pool: ThreadPoolExecutor) -> None:
        self._results = results
        self._staging = staging
        self._pool = pool
        self._filled: set[str] = set()
        self._attached = pool.submit(self._attach)
        self._jobs: list[Future[None]] = [self._attached]

    def write(self, name: str, frame: pl.DataFrame, keep: tuple[date, date] | None = None) -> None:
        """Replaces a table's rows, except those from the first day of `keep` until its second."""
        others = f"day < '{keep[0]}' or day >= '{keep[1]}'" if keep else "true"
        self._later(self._replace, name, others, checked(CATALOG[name], frame))

    def write_window(self, name: str, snapshots: pl.DataFrame, since: date, as_of: date) -> None:
        """A window table, and its history from `since` on. Snapshots are checked when taken."""
        self._later(self._replace, name, "true", snapshots.filter(as_of=as_of))
        self._later(self._replace, f"history.{name}", f"as_of >= '{since}'", snapshots)

    def complete(self) -> None:
        """Gives the tables that have never had a row their Parquet files."""
        self.wait()
        for name in TABLES:
            if not parquet_file(self._staging, name).exists():
                self._later(self._export_blank, name)

    def wait(self) -> None:
        for job in self._jobs:
            job.result()

    def _attach(self) -> None:
        file = self._staging / RESULTS
        attach = f"attach {quoted(file)} as results ({_OPTIONS})"
        with self._results.cursor() as cursor:
            if not file.exists() and RESULTS in _BLANK:
                file.write_bytes(_BLANK[RESULTS])
            elif not file.exists():
                cursor.run(f"{attach}; {_definitions()}; checkpoint results; detach results")
                _BLANK[RESULTS] = file.read_bytes()
            cursor.run(attach)
            self._filled.update(name for (name,) in cursor.rows(_FILLED))

    def _replace(self, cursor: Database, name: str, outdated: str, frame: pl.DataFrame) -> None:
        deleted = name in self._filled and cursor.value(
            f"delete from results.{name} where {outdated}"
        )
        if deleted or frame.height:
            cursor.append(f"results.{name}", frame)
            self._export(cursor, name)
            for table in CATALOG.values():
                if table.source == name:
                    self._roll_up(cursor, table)

    def _roll_up(self, cursor: Database, table: Table) -> None:
        """Not a view: DuckDB 1.0 and 1.1 look for the tables of an attached file's view in the
        connection's main database, and so would answer with another plant's rows.
        """
        keys = ", ".join(f'"{column.name}"' for column in table.key)
        cursor.run(
            f"use results; delete from {table.name}; "
            f"insert into {table.name} by name from ({table.query}) order by {keys}"
        )
        self._export(cursor, table.name)

    def _export(self, cursor: Database, name: str) -> None:
        file = quoted(parquet_file(self._staging, name))
        cursor.run(f"copy results.{name} to {file} (format parquet)")

    def _export_blank(self, cursor: Database, name: str) -> None:
        file, table = parquet_file(self._staging, name), TABLES[name].name
        if table in _BLANK:
            file.write_bytes(_BLANK[table])
        else:
            self._export(cursor, name)
            _BLANK[table] = file.read_bytes()

    def _later(self, work: Callable[..., None], *arguments: object) -> None:
        def job() -> None:
            self._attached.result()
            with self._results.cursor() as cursor:
                work(cursor, *arguments)

        self._jobs.append(self._pool.submit(job))


def _definitions() -> str:
    statements = ["begin", "create schema results.history"]
    for name, table in TABLES.items():
        statements += [
            create_statement(table, f"results.{name}"),
            f"comment on table results.{name} is {quoted(table.description)}",
            *(
                f'comment on column results.{name}."{column.name}" is {quoted(column.description)}'
                for column in table.columns
            ),
        ]
    return ";".join([*statements, "commit"])


@contextmanager
def writing_results(staging: Path, threads: int = 1) -> Iterator[ResultsWriter]:
    """Opens or creates the staged results. After a failure they are unfit to publish."""
    (staging / PARQUET / "history").mkdir(parents=True, exist_ok=True)
    with Database.open(
        None,
        memory_limit="700MB",
        temp_directory=str(staging.absolute() / "spilled"),
        checkpoint_threshold="1TB",
        threads=str(threads),
    ) as results:
        pool = ThreadPoolExecutor(2)
        try:
            writer = ResultsWriter(results, staging, pool)
            yield writer
            writer.wait()
        finally:
            pool.shutdown(cancel_futures=True)
        # Closing would checkpoint too, but may pass over a failure to do so.
        results.run("checkpoint results")
