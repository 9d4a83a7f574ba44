"""Parsing one version of one file into the scratch folder. This may run on another machine."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from pathlib import Path

import polars as pl

from ...schemas.kinds import Kind
from ...schemas.plant import Plant
from ...schemas.plant_file import ConfigError
from ...schemas.sources import DateOrder, Source
from ...transforms.reading import limits, read_log
from ...transforms.reading.aliases import renamed
from ...transforms.reading.date_outliers import bulk_start
from ...transforms.reading.query import QueryError, QueryJob
from ...transforms.reading.result import AmbiguousDates, Reading, RefusedFile
from ..digests import sha256_of
from ..errors import (
    error_number,
    is_out_of_memory,
    is_outside_fault,
    is_passing,
    may_be_held_or_lost,
)
from .isolation import ReaderDied, guarded
from .originals import pack
from .query import run_query

PART_ROWS = 1_000_000


@dataclass(frozen=True)
class ParseJob:
    source_id: int
    source: Source
    plant: Plant
    file: str
    path: Path
    scratch: Path
    # A file that is there while this one is read.
    mark: Path
    now: datetime
    stamp: str
    # The file's last load, if any. With `is_reread`, the load whose original `path` is.
    load_id: int | None = None
    known_sha256: str | None = None
    is_reread: bool = False
    date_order: DateOrder | None = None
    # The file has had rows, so an export without any has failed.
    needs_rows: bool = False
    # The database that has run the source's query, and whose rows the file holds.
    extract_of: str | None = None


@dataclass(frozen=True)
class Parsed:
    """With neither `reading` nor `refusal`, the file has the bytes that were loaded before."""

    job: ParseJob
    sha256: str = ""
    # Without its rows and rejects, which wait on disk.
    reading: Reading | None = None
    row_count: int = 0
    rejected_count: int = 0
    bulk_start: int | None = None
    # Of a log: each machine or station, its number of rows, and their first and last time.
    subjects: tuple[tuple[str, int, int, int], ...] = ()
    refusal: str | None = None
    is_ambiguous: bool = False
    # Another program may have had it open, or its share may have dropped.
    is_held: bool = False

    @property
    def row_parts(self) -> dict[int, Path]:
        """The files that hold the rows, by the position of their first."""
        firsts = range(0, self.row_count, PART_ROWS)
        return {first: self.job.scratch / f"rows-{first}.arrows" for first in firsts}

    @property
    def rejected_path(self) -> Path:
        return self.job.scratch / "rejected.arrow"

    @property
    def packed_path(self) -> Path:
        return self.job.scratch / "original.zst"


def parse_file(job: ParseJob) -> Parsed:
    job.scratch.mkdir(parents=True, exist_ok=True)
    if job.is_reread and not job.path.exists():
        return Parsed(job, refusal="Its copy in out/warehouse.originals is missing or damaged.")
    if job.is_reread:
        return _parse(Parsed(job, job.known_sha256 or ""), job.path)
    # Working on a copy, the digest, the rows and the kept original agree even if the file grows.
    copy = job.scratch / f"copy{job.path.suffix[:16]}"
    try:
        shutil.copyfile(job.path, copy)
    except OSError as error:
        # A read that meets a locked part of the file, or loses its share, names no file.
        is_held = may_be_held_or_lost(error) and error.filename != str(copy)
        is_barred = error.filename == str(job.path) and not (error.filename2 or is_passing(error))
        if not is_held and not is_barred:
            raise
        return Parsed(
            job,
            refusal=f"It cannot be opened: {error.strerror}. Check its permissions, and close it "
            "in other programs.",
            is_held=is_held,
        )
    try:
        parsed = Parsed(job, sha256_of(copy))
        return parsed if parsed.sha256 == job.known_sha256 else _parse_and_pack(parsed, copy)
    finally:
        copy.unlink(missing_ok=True)


def _parse_and_pack(parsed: Parsed, copy: Path) -> Parsed:
    with ThreadPoolExecutor(1) as thread:
        packing = thread.submit(pack, copy, parsed.packed_path)
        parsed = _parse(parsed, copy)
    if parsed.reading:
        packing.result()
    else:
        parsed.packed_path.unlink(missing_ok=True)
    return parsed


def query_failure(error: QueryError, source: Source, file: str) -> str:
    which = f"'{source.name}'" if source.name else f"of {source.kind} from {source.path}"
    return f"The query of the source {which} fails on {file}.\n{error}"


def _parse(parsed: Parsed, path: Path) -> Parsed:
    """Whatever reading a file does, short of a fault of the disk, only that file fails."""
    try:
        with limits.one_large_file_at_a_time():
            return guarded(partial(_read, parsed, path), parsed.job.mark)
    except ReaderDied as death:
        cause = f"reading it kills the process ({death}), most likely for want of memory"
    except (Exception, pl.exceptions.PanicException) as error:
        if is_out_of_memory(error):
            cause = "reading it uses up the memory"
        elif isinstance(error, ConfigError) or is_outside_fault(error) or error_number(error):
            raise
        else:
            cause = f"reading it fails unexpectedly ({type(error).__name__}: {error!s:.200})"
    advice = "Check that it is a log, and export it as CSV, in smaller parts."
    return replace(parsed, refusal=f"{cause}. {advice}")


def _emptied(source: Source) -> str:
    return (
        "it had rows, and now has none. Its stored rows stay. Check the export of the source "
        f"'{source.label}'. If this is meant, move the file away, or add may_be_empty = true to "
        "the source."
    )


def _without_unused_texts(rows: pl.DataFrame, kind: Kind) -> pl.DataFrame:
    """Most logs have no product, crew or id, and an empty text costs as much as a full one."""
    texts = (c for c in rows if c.dtype in (pl.Categorical, pl.String) and c.name != kind.owner)
    return rows.drop([column.name for column in texts if column.null_count() == rows.height])


def _subjects(rows: pl.DataFrame, kind: Kind) -> tuple[tuple[str, int, int, int], ...]:
    if not kind.is_log:
        return ()
    time = pl.col(kind.time).to_physical()
    end = pl.col("end").to_physical() if kind.has_spans else time
    last = pl.max_horizontal(time.max(), end.max())
    counted = rows.lazy().group_by(kind.owner).agg(pl.len(), first=time.min(), last=last)
    return tuple(counted.collect(engine="streaming").rows())


def _read(parsed: Parsed, path: Path) -> Parsed:
    job = parsed.job
    queried: list[int] = []

    def engine(query: QueryJob) -> pl.DataFrame:
        # A query may rightly keep none of a file's rows, or make one of none.
        queried.extend(table.height for table in query.tables.values())
        if job.needs_rows and queried and not any(queried):
            raise RefusedFile(_emptied(job.source))
        return run_query(query)

    try:
        reading = read_log(
            path,
            job.source,
            job.plant,
            name=job.file,
            now=job.now,
            date_order=job.date_order,
            engine=None if job.extract_of else engine,
        )
    except QueryError as error:
        if all(source.query != job.source.query for source in job.plant.sources):
            # The source has left plant.toml, so nobody can correct its query.
            return replace(parsed, refusal=f"Its query fails. {error}")
        stored = "This file is stored. If the query cannot suit it, `plantkpi forget` takes it out."
        failure = query_failure(error, job.source, job.file)
        raise ConfigError(f"{failure}\n{stored}" if job.is_reread else failure) from None
    except RefusedFile as refusal:
        is_ambiguous = isinstance(refusal, AmbiguousDates)
        return replace(parsed, refusal=str(refusal), is_ambiguous=is_ambiguous)
    if job.needs_rows and not reading.rows_read and not any(queried):
        return replace(parsed, refusal=_emptied(job.source))
    aliases = job.plant.plant.present_names
    rows = renamed(reading.rows, aliases, job.source.log.owner, "starved_by")
    rows, parsed = _without_unused_texts(rows, job.source.log), replace(parsed, row_count=len(rows))
    for first, part in parsed.row_parts.items():
        rows.slice(first, PART_ROWS).write_ipc_stream(part)
    reading = replace(reading, spare_values=renamed(reading.spare_values, aliases, "name"))
    if reading.rejected.height:
        reading.rejected.write_ipc(parsed.rejected_path)
    return replace(
        parsed,
        reading=replace(reading, rows=pl.DataFrame(), rejected=pl.DataFrame()),
        rejected_count=reading.rejected.height,
        subjects=_subjects(rows, job.source.log),
        bulk_start=bulk_start(reading.rows[job.source.log.time]),
    )
