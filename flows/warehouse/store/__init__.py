"""Opening the warehouse, and its format version."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path

import duckdb

from ....schemas.plant_file import ConfigError
from ....transforms.kpis.statements import condition
from ...database import Database
from ...errors import error_number
from .faults import is_damaged, outside_cause, unreadable

# `format_N.sql` takes a warehouse from format N - 1 to N. A released one is never edited.
FORMAT = 2
_MEMORY_LIMIT = "700MB"


class Warehouse(Database):
    def fact(self, name: str) -> str | None:
        value: str | None = self.value("select value from facts where name = $name", name=name)
        return value

    def set_fact(self, name: str, value: str) -> None:
        self.run("delete from facts where name = $name", name=name)
        self.run("insert into facts values ($name, $value)", name=name, value=value)

    def can_have_rows(self, query: str) -> bool:
        """By the statement's `only if`."""
        needed = condition(query)
        return needed is None or bool(self.value(f"select {needed}"))

    def spared(self, query: str) -> str:
        """The statement or, where it can have no rows, one that only has its columns."""
        return query if self.can_have_rows(query) else f"from ({query}) limit 0"

    def format(self) -> int:
        has_facts = self.value("select count(*) from duckdb_tables() where table_name = 'facts'")
        return int(self.fact("format") or 0) if has_facts else 0


@contextmanager
def open_warehouse(path: Path, *, read_only: bool = False) -> Iterator[Warehouse]:
    with _open(path, read_only) as warehouse:
        try:
            yield warehouse
        except duckdb.Error as error:
            if is_damaged(warehouse, error):
                raise unreadable(path, error) from error
            raise


def _open(path: Path, read_only: bool, is_last_try: bool = False) -> Warehouse:
    try:
        return Warehouse.open(path, read_only=read_only, memory_limit=_MEMORY_LIMIT)
    except duckdb.Error as error:
        if cause := outside_cause(path, read_only, error):
            raise cause from error
        if error_number(error):
            raise
        if is_last_try:
            raise unreadable(path, error) from error
    # Another program may have let go of the file just before we looked.
    return _open(path, read_only, is_last_try=True)


def stored_format(path: Path) -> int:
    """The warehouse's format, 0 if there is none yet. One that is too new is left untouched."""
    if not path.exists():
        return 0
    with open_warehouse(path, read_only=True) as warehouse:
        found = warehouse.format()
    if found > FORMAT:
        raise ConfigError(
            f"{path} has format {found}, written by a newer plantkpi; this one reads up to format "
            f"{FORMAT}. Upgrade plantkpi. The file has not been changed."
        )
    return found


def prepare_warehouse(path: Path, scratch: Path) -> None:
    """Creates the warehouse, or brings it up to this release's format."""
    found = stored_format(path)
    if found == FORMAT:
        return
    # A new file gets its name only once it is whole: half a header would never open again.
    target = path if path.exists() else scratch / path.name
    with open_warehouse(target) as warehouse:
        with warehouse.transaction():
            for step in range(found + 1, FORMAT + 1):
                warehouse.run(
                    (files(__package__) / f"formats/format_{step}.sql").read_text("utf-8")
                )
            warehouse.set_fact("format", str(FORMAT))
        warehouse.run("checkpoint")
    target.replace(path)
