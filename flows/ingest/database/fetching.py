"""Fetching a source's rows into files, a batch at a time."""

import re
import tempfile
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from pathlib import Path
from threading import Thread

import polars as pl
import sqlalchemy as sa

from ....schemas.section import repeated
from ....schemas.sources import Source
from ....transforms.reading import RefusedFile, limits
from ...errors import RETRY_DELAYS_SECONDS
from .addresses import Database
from .cells import frame_of
from .connections import Statement, Unreachable, answer

BATCH_CELLS = 200_000

_COMMENT = r"--[^\n]*(?:\n|$)|/\*(?:[^*]|\*(?!/))*\*/"
_SELECT = re.compile(rf"(?i)(?:[\s(]|{_COMMENT})*+(select|with|from)\b")
_LAST_SEMICOLON = re.compile(r";\s*(?:--[^\n']*\s*)*+\Z")
# Trying a wrong password again could lock the account.
_DENIED = re.compile(r"(?i)password|access denied|login failed")


@dataclass(frozen=True)
class Fetcher:
    """Each call gives at least one Parquet file, or raises `RefusedFile`."""

    database: Database
    source: Source
    scratch: Path

    def everything(self) -> list[Path]:
        if not self.source.since:
            return self._fetch(self._query())
        # As a subquery, so that what would fail on the second night fails on the first.
        return self._fetch(self._select())

    def after(self, bounds: Mapping[str, object]) -> list[Path]:
        """The rows in which any of these columns is beyond its bound, or empty."""
        tests = [(_column(name) > at) | _column(name).is_(None) for name, at in bounds.items()]
        return self._fetch(self._select().where(sa.or_(*tests)))

    def first_by(self, name: str) -> list[Path]:
        column = _column(name)
        return self._fetch(self._select().where(column.is_not(None)).order_by(column).limit(1))

    def sample(self, rows: int) -> list[Path]:
        return self._fetch(self._select().limit(rows))

    def _query(self) -> sa.TextClause:
        query = _LAST_SEMICOLON.sub("", self.source.query or "")
        if not _SELECT.match(query):
            raise RefusedFile("its query must be one SELECT. A database is only ever read.")
        # Or SQLAlchemy takes `:name` for a parameter.
        return sa.text(query.replace(":", r"\:") + "\n")

    def _select(self) -> sa.Select[tuple[object, ...]]:
        return sa.select(sa.text("*")).select_from(self._query().columns().subquery("fetched"))

    def _fetch(self, statement: Statement) -> list[Path]:
        """No error of a driver leaves here: it would show the URL in a traceback."""
        seconds = self.source.timeout_seconds
        for delay in (*RETRY_DELAYS_SECONDS, None):
            deadline = time.monotonic() + seconds
            batches: Future[list[Path]] = Future()
            # A driver may wait for ever on a dead network, and is then left behind.
            Thread(target=self._try, args=(statement, deadline, batches), daemon=True).start()
            error = batches.exception() if wait([batches], seconds + 1).done else TimeoutError()
            if error is None:
                return batches.result()
            if time.monotonic() >= deadline:
                raise RefusedFile(
                    f"it did not finish within {seconds:g} s. Set since, narrow the query, or "
                    "raise timeout_seconds."
                )
            if not isinstance(error, Unreachable) or delay is None or _DENIED.search(str(error)):
                break
            time.sleep(delay)
        raise RefusedFile(self._explained(error))

    def _explained(self, error: BaseException | None) -> str:
        if isinstance(error, RefusedFile):
            return str(error)
        said = self.database.without_url(str(getattr(error, "orig", None) or error))
        said = " ".join(said.partition("\nLINE ")[0].split())[:500].rstrip(".")
        if isinstance(error, Unreachable):
            place = self.database.url_env
            advice = f"the server, and the URL in {place}" if place else "who holds the file"
            return f"it cannot be reached: {said}. Check {advice}. The next refresh catches up."
        if isinstance(error, OSError):
            return f"its rows cannot be saved: {said}. Check the free space on the disk."
        return f"its query fails: {said}. Check the query, and the right to read its tables."

    def _try(self, statement: Statement, deadline: float, batches: Future[list[Path]]) -> None:
        try:
            batches.set_result(self._write_batches(statement, deadline))
        except BaseException as error:
            batches.set_exception(error)

    def _write_batches(self, statement: Statement, deadline: float) -> list[Path]:
        self.scratch.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(dir=self.scratch))
        saved: list[Future[Path]] = []
        with (
            answer(self.database, statement, self.source.timeout_seconds) as (names, rows),
            ThreadPoolExecutor(1) as saving,
        ):
            if twice := repeated(names):
                raise RefusedFile(f"its query gives two columns '{twice}'. Rename one with AS.")
            size = max(BATCH_CELLS // len(names), 1)
            while (batch := rows.fetchmany(size)) or not saved:
                if time.monotonic() > deadline:
                    raise TimeoutError
                limits.check(len(saved) * size, limits.ROWS, "rows")
                # One batch is saved while the server sends the next, and no more wait in memory.
                if saved:
                    saved[-1].result()
                saved.append(saving.submit(_save, names, batch, folder / f"{len(saved)}.parquet"))
        return [each.result() for each in saved]


def _save(names: Sequence[str], batch: Sequence[Sequence[object]], file: Path) -> Path:
    frame_of(names, batch).write_parquet(file, compression="lz4", statistics=False)
    return file


def read_rows(file: Path) -> pl.DataFrame:
    return pl.read_parquet(file, glob=False, hive_partitioning=False)


def schema_of(file: Path) -> pl.Schema:
    return pl.scan_parquet(file, glob=False, hive_partitioning=False).collect_schema()


def _column(name: str) -> sa.ColumnClause[object]:
    return sa.column(sa.quoted_name(name, quote=None))
