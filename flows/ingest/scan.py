"""Comparing the plant's folder with the ledger: which files need reading."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from ...schemas.plant import Plant
from ...schemas.sources import DateOrder
from ...transforms.instants import microseconds
from ...transforms.reading.date_orders import agreed_order
from ..digests import digest, stamp_of
from ..folder import PlantFolder
from ..warehouse.record.sources import stored_sources
from ..warehouse.store import Warehouse
from .database.addresses import Database, databases_among
from .handover import hand_over_files, offer_stored_files
from .log_files import find_logs
from .lost_folders import note_lost_folders
from .originals import Originals
from .parsing import Parsed, ParseJob
from .sources import reading_key, register_sources


@dataclass(frozen=True)
class Scan:
    found: list[tuple[int, str]]
    jobs: list[ParseJob]
    # By source, what the loads that are not read again have proven about day and month.
    date_orders: dict[int, set[DateOrder]]
    # A message for each source that cannot reach its folder.
    lost: list[str]
    # Databases that were refused, and extracts that stay as they are.
    settled: list[Parsed]

    def with_borrowed_order(self, parsed: Sequence[Parsed]) -> dict[int, ParseJob]:
        """New jobs, by index, for ambiguous files whose source's other files agree on an order."""
        proven: dict[int, set[DateOrder | None]] = defaultdict(set)
        for each in parsed:
            proven[each.job.source_id].add(each.reading.proven_date_order if each.reading else None)
        orders = {
            key: agreed_order([*proven[key], *self.date_orders.get(key, ())]) for key in proven
        }
        return {
            index: replace(each.job, date_order=order)
            for index, each in enumerate(parsed)
            if each.is_ambiguous and (order := orders[each.job.source_id])
        }


def scan(
    warehouse: Warehouse, folder: PlantFolder, plant: Plant, now: datetime, full_refresh: bool
) -> Scan:
    """Plans to read new and changed files, and loaded ones again where the settings changed."""
    files = [find_logs(folder.root, source) for source in plant.sources]
    with warehouse.transaction():
        ids = register_sources(warehouse, plant.sources, files)
    sources = stored_sources(warehouse)
    keys = {source_id: reading_key(source, plant) for source_id, source in sources.items()}
    databases: list[tuple[int, Database]] = []
    extracted = warehouse.rows(
        "select distinct source_id, extract_of from loads where extract_of is not null"
    )
    in_folders = {i: found for i, found in zip(ids, files, strict=True) if sources[i].path}
    for at, source_id in enumerate(ids):
        names = [name for owner, name in extracted if owner == source_id]
        own, files[at] = databases_among(plant.sources[at], files[at], names)
        databases += [(source_id, database) for database in own]
    # Where the paths of two otherwise equal sources overlap, a file is read once.
    readers: dict[tuple[str, str], int] = {}
    present = {
        (source_id, file): path
        for source_id, found in sorted(zip(ids, files, strict=True))
        for file, path in found.items()
        if readers.setdefault((keys[source_id], file), source_id) == source_id
    }
    stamps = {file: stamp_of(path) for (_, file), path in present.items()}
    configured = dict(zip(ids, plant.sources, strict=True))
    with warehouse.transaction():
        hand_over_files(warehouse, folder.root, configured, present)
        offer_stored_files(warehouse, folder.root, configured, keys, stamps.items())
        with_paths = {source_id: configured[source_id] for source_id in in_folders}
        lost = note_lost_folders(warehouse, folder.root, with_paths, in_folders)
    loads = warehouse.frame("from loads order by load_id").to_dicts()
    latest = {
        (load["source_id"], load["file"]): load for load in loads if load["rows_read"] is not None
    }
    jobs: list[ParseJob] = []

    def plan(source_id: int, file: str, path: Path, stamp: str, **known: Any) -> None:
        # Named for this refresh: a cluster's worker may still be writing for one that was killed.
        scratch = folder.scratch / f"files-{microseconds(now)}" / str(len(jobs))
        source = sources[source_id]
        mark = folder.unfinished / digest(source_id, file, known.get("is_reread") and path.name)
        job = ParseJob(source_id, source, plant, file, path, scratch, mark, now, stamp, **known)
        jobs.append(job)

    date_orders: dict[int, set[DateOrder]] = defaultdict(set)
    for load in loads:
        place = load["source_id"], load["file"]
        is_current = latest.get(place) is load and place in present
        if (
            full_refresh
            or load["reading_key"] != keys[load["source_id"]]
            or (load["reread_error"] and is_current)
            or (load["read_again_at"] and load["read_again_at"] <= microseconds(now))
        ):
            original = folder.scratch / f"{load['load_id']}{Path(load['file']).suffix[:16]}"
            Originals(folder.originals).restore(load["sha256"], original, present.get(place))
            known = {key: load[key] for key in ("load_id", "extract_of")}
            plan(
                *place,
                original,
                load["stamp"],
                is_reread=True,
                known_sha256=load["sha256"],
                **known,
            )
        elif load["proven_date_order"]:
            date_orders[load["source_id"]].add(load["proven_date_order"])
    had_rows = {(load["source_id"], load["file"]) for load in loads if load["rows_read"]}
    for place, path in present.items():
        last, stamp = latest.get(place, {}), stamps[place[1]]
        needs_rows = place in had_rows and not sources[place[0]].may_be_empty
        # Its empty version may have been stored while that was allowed.
        is_stored_empty = needs_rows and not last["rows_read"]
        if not stamp or stamp != last.get("stamp") or full_refresh or is_stored_empty:
            sha256 = None if is_stored_empty else last.get("sha256")
            known = {"load_id": last.get("load_id"), "known_sha256": sha256}
            plan(*place, path, stamp, needs_rows=needs_rows, **known)
    places, settled = list(present), []
    for number, (source_id, database) in enumerate(databases):
        # Only plants with a database pay for importing SQLAlchemy.
        from .database.planning import fetch

        scratch = folder.scratch / f"database-{microseconds(now)}-{number}"
        source, marks = sources[source_id], folder.unfinished
        job = ParseJob(source_id, source, plant, "", scratch, scratch, marks, now, "")
        fetched = fetch(database, job, loads, Originals(folder.originals), full_refresh)
        places += [(source_id, file) for file in fetched.files]
        jobs += fetched.jobs
        settled += fetched.settled
    return Scan(places, jobs, dict(date_orders), lost, settled)
