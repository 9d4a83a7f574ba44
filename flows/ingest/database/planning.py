"""What a refresh has to read of each database."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ....transforms.reading import RefusedFile
from ...digests import digest
from ..originals import Originals
from ..parsing import Parsed, ParseJob
from .addresses import Database
from .changes import find_changes
from .extracts import extract_name, write_extracts
from .fetching import Fetcher

_LOST = (
    "the copy of its stored rows in out/warehouse.originals is missing or damaged. Restore it from "
    "a backup. Or `plantkpi forget` it, which also loses the rows that the server has purged."
)


@dataclass(frozen=True)
class Fetch:
    # The names of all the database's extracts.
    files: list[str]
    jobs: list[ParseJob] = field(default_factory=list)
    # The refusal, or the extracts that stay as they are.
    settled: list[Parsed] = field(default_factory=list)


def fetch(
    database: Database,
    job: ParseJob,
    loads: Sequence[Mapping[str, Any]],
    originals: Originals,
    full_refresh: bool,
) -> Fetch:
    """`job` has the folders for the jobs of its extracts, and `loads` is the ledger."""
    source = job.source
    loads = [
        load
        for load in loads
        if (load["source_id"], load["extract_of"]) == (job.source_id, database.name)
    ]
    by_name = {load["file"]: load for load in loads}
    # Under another query, the stored rows say nothing of what is left to fetch.
    stamp = digest(source.query, source.since, source.columns.get("id"))
    names = [extract_name(database.name, number) for number in range(len(loads))]

    def job_for(number: int, path: Path) -> ParseJob:
        name = extract_name(database.name, number)
        return replace(
            job,
            file=name,
            path=path,
            scratch=job.scratch / str(number),
            mark=job.mark / digest(job.source_id, name),
            stamp=stamp,
            load_id=by_name.get(name, {}).get("load_id"),
            extract_of=database.name,
        )

    job.scratch.mkdir(parents=True, exist_ok=True)
    stored = [job.scratch / f"stored-{number}.parquet" for number in range(len(loads))]
    try:
        for name, path in zip(names, stored, strict=True):
            originals.restore(by_name[name]["sha256"], path, None)
            if not path.exists():
                raise RefusedFile(_LOST)
        is_whole = full_refresh or any(load["stamp"] != stamp for load in loads)
        fetcher = Fetcher(database, source, job.scratch)
        changes = find_changes(fetcher, stored, job.now, is_whole=is_whole)
    except RefusedFile as refusal:
        refused = Parsed(job_for(0, job.path), refusal=str(refusal))
        return Fetch(names or [database.name], settled=[refused])
    written = write_extracts(changes, stored, job.scratch, is_single=source.newest_file_wins)
    jobs = [job_for(*each) for each in written.items()]
    return Fetch(
        list(dict.fromkeys([*names, *(each.file for each in jobs)])),
        jobs,
        [Parsed(job_for(n, path)) for n, path in enumerate(stored) if n not in written],
    )
