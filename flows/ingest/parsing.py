"""Parsing one version of one file into the scratch folder. This may run on another machine."""

import shutil
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import polars as pl

from ...schemas.plant import Plant
from ...schemas.plant_file import ConfigError
from ...schemas.sources import DateOrder, Source
from ...transforms.reading import read_log
from ...transforms.reading.aliases import renamed
from ...transforms.reading.date_outliers import bulk_start
from ...transforms.reading.query import QueryError
from ...transforms.reading.result import AmbiguousDates, Reading, RefusedFile
from ..digests import sha256_of
from ..errors import is_passing, may_be_held_or_lost
from .originals import pack
from .query import run_query


@dataclass(frozen=True)
class ParseJob:
    source_id: int
    source: Source
    plant: Plant
    file: str
    path: Path
    scratch: Path
    now: datetime
    stamp: str
    # The file's last load, if any. With `is_reread`, the load whose original `path` is.
    load_id: int | None = None
    known_sha256: str | None = None
    is_reread: bool = False
    date_order: DateOrder | None = None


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
    refusal: str | None = None
    is_ambiguous: bool = False
    # Another program may have had it open, or its share may have dropped.
    is_held: bool = False

    @property
    def rows_path(self) -> Path:
        return self.job.scratch / "rows.arrow"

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
        if parsed.sha256 != job.known_sha256:
            parsed = _parse(parsed, copy)
        if parsed.reading:
            pack(copy, parsed.packed_path)
        return parsed
    finally:
        copy.unlink(missing_ok=True)


def query_failure(error: QueryError, source: Source, file: str) -> str:
    which = f"'{source.name}'" if source.name else f"of {source.kind} from {source.path}"
    return f"The query of the source {which} fails on {file}.\n{error}"


def _parse(parsed: Parsed, path: Path) -> Parsed:
    job = parsed.job
    try:
        reading = read_log(
            path,
            job.source,
            job.plant,
            name=job.file,
            now=job.now,
            date_order=job.date_order,
            engine=run_query,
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
    aliases = job.plant.plant.present_names
    renamed(reading.rows, aliases, job.source.log.owner, "starved_by").write_ipc(parsed.rows_path)
    reading = replace(reading, spare_values=renamed(reading.spare_values, aliases, "name"))
    if reading.rejected.height:
        reading.rejected.write_ipc(parsed.rejected_path)
    return replace(
        parsed,
        reading=replace(reading, rows=pl.DataFrame(), rejected=pl.DataFrame()),
        row_count=reading.rows.height,
        rejected_count=reading.rejected.height,
        bulk_start=bulk_start(reading.rows[job.source.log.time]),
    )
