"""Passing stored files between sources, when plant.toml splits, joins or adds some."""

from collections.abc import Collection, Mapping
from pathlib import Path

import polars as pl

from ...schemas.sources import Source
from ..warehouse.store import Warehouse
from .log_files import would_find
from .row_ids import unsettle
from .versions import delete_loads

# An extract holds what one source's query gave, and is of no use to another.
_OF_FILES = "from loads where extract_of is null"


def hand_over_files(
    warehouse: Warehouse,
    root: Path,
    sources: Mapping[int, Source],
    present: Collection[tuple[int, str]],
) -> None:
    """Lets a file's loads follow it when sources are split or joined, lest its rows count twice.

    `sources` are the configured ones, and `present` the files that each of them reads now.
    """
    loads = warehouse.rows(
        f"select load_id, source_id, kind, file, sha256 {_OF_FILES} order by all"
    )
    owners = {(source_id, file): source_id for _, source_id, _, file, _ in loads}
    versions = {(source_id, file, sha256) for _, source_id, _, file, sha256 in loads}
    tests = {source_id: would_find(root, source) for source_id, source in sources.items()}
    moved, doubled = [], []
    for load_id, owner, kind, file, sha256 in loads:
        alike = [source_id for source_id, source in sources.items() if source.kind == kind]
        finders = [source_id for source_id in alike if (source_id, file) in present]
        finders = finders or [source_id for source_id in alike if tests[source_id](file)]
        if owner in finders:
            continue
        if heirs := [each for each in finders if owners.get((each, file), owner) == owner]:
            owners[heirs[0], file] = owner
            versions.add((heirs[0], file, sha256))
            moved.append((load_id, heirs[0]))
        elif any((finder, file, sha256) in versions for finder in finders):
            doubled.append(load_id)
    delete_loads(warehouse, doubled)
    if moved:
        warehouse.run(
            "update loads set source_id = heir from moved where loads.load_id = moved.load_id",
            moved=pl.DataFrame(moved, schema=["load_id", "heir"], orient="row"),
        )
        # Ids and sums depend on each row's source.
        unsettle(warehouse, [load_id for load_id, _ in moved])
        warehouse.run("delete from facts where name = 'sums_basis'")
    warehouse.run(
        "delete from sources where not is_configured and source_id not in "
        "(select source_id from loads)"
    )


def offer_stored_files(
    warehouse: Warehouse,
    root: Path,
    sources: Mapping[int, Source],
    keys: Mapping[int, str],
    in_folder: Collection[tuple[str, str]],
) -> None:
    """Lists as unread loads the stored files that a source would read, were they in the folder.

    `keys` are the sources' reading keys, and `in_folder` the names and stamps of the files there.
    """
    loads = warehouse.rows(
        f"select source_id, file, sha256, stamp {_OF_FILES} order by load_id desc"
    )
    known = {(keys[owner], file) for owner, file, _, _ in loads}
    offers = []
    for source_id, source in sources.items():
        finds = would_find(root, source)
        versions = dict.fromkeys(
            (file, sha256)
            for _, file, sha256, stamp in loads
            if (keys[source_id], file) not in known
            and (file, stamp) not in in_folder
            and finds(file)
        )
        known |= {(keys[source_id], file) for file, _ in versions}
        offers += [(source_id, source.kind, *version) for version in reversed(versions)]
    if not offers:
        return
    last_id = int(warehouse.fact("last_load_id") or 0)
    warehouse.set_fact("last_load_id", str(last_id + len(offers)))
    offered = pl.DataFrame(offers, schema=["source_id", "kind", "file", "sha256"], orient="row")
    warehouse.run(
        """
        insert into loads by name
        select offered.*, '' as stamp, '' as reading_key,
            min(run_id) as run_id, min(loaded_at) as loaded_at
        from offered join loads using (file, sha256) group by all
        """,
        offered=offered.with_row_index("load_id", last_id + 1),
    )
