"""A database's rows for `check` and `init`, which store nothing."""

from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from ....schemas.sources import Source
from ....transforms.reading import RefusedFile
from .addresses import Database
from .cells import common_schema
from .changes import Changes, find_changes
from .connections import table_names
from .extracts import extract_name, write_extracts
from .fetching import Fetcher, schema_of

_SAMPLE_ROWS = 200_000


def first_extracts(database: Database, source: Source, scratch: Path) -> dict[str, Path]:
    """What a first refresh would read, by name."""
    fetcher = Fetcher(database, source, scratch)
    changes = find_changes(fetcher, [], datetime.now(UTC), is_whole=True)
    written = write_extracts(changes, [], changes.batches[0].parent)
    return {extract_name(database.name, number): path for number, path in written.items()}


def table_queries(path: Path) -> Iterator[tuple[str, str]]:
    """The name of each table and view in a database file, and the query that reads it."""
    try:
        names = table_names(path)
    except Exception as error:
        raise RefusedFile(f"it cannot be opened: {getattr(error, 'orig', error)}") from None
    if not names:
        raise RefusedFile("it has no tables.")
    return ((name, f"select * from {name}") for name in names)


def first_rows(path: Path, query: str, scratch: Path) -> Path:
    source = Source(kind="states", path=path.name, query=query)
    batches = Fetcher(Database(path.name, path), source, scratch).sample(_SAMPLE_ROWS)
    changes = Changes(common_schema(map(schema_of, batches)), batches)
    return write_extracts(changes, [], batches[0].parent, is_single=True)[0]
