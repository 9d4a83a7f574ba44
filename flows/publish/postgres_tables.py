"""Replacing a plant's tables in PostgreSQL with the published ones, in one transaction.

No table is ever dropped, so users' views, indexes and grants last. Rows go by DELETE: TRUNCATE
would wait for every reader, and show an empty table to one that took its snapshot earlier. A
definition is touched only where it differs, as that too has to wait for readers.
"""

import io
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import polars as pl
import psycopg
from psycopg.sql import Literal

from ...schemas.catalog import CATALOG, WINDOW_TABLES
from ...schemas.catalog.model import AS_OF, Column, Table
from ..database import Database
from .postgres_keys import Connection, refill

LOCK_TIMEOUT_SECONDS = 20.0
_BATCH_ROWS = 100_000
_TYPES = {"VARCHAR": "text", "DOUBLE": "double precision"}
_LEDGER = "plantkpi_relations"
_OTHER_SCHEMA = "Give this plant another postgres_schema under [plant] in plant.toml"

_FOUND = f"""
    select nspname, relname, ours.relation is not null, ours.query,
        obj_description(pg_class.oid, 'pg_class'),
        exists (select from pg_constraint where confrelid = pg_class.oid),
        attname, format_type(atttypid, atttypmod), col_description(pg_class.oid, attnum)
    from pg_class
    join pg_namespace on pg_namespace.oid = relnamespace
    left join {_LEDGER} as ours on ours.relation = pg_class.oid
    left join pg_attribute on attrelid = pg_class.oid and attnum > 0 and not attisdropped
    where nspname = any(%s)
    order by attnum
"""


class Conflict(Exception):
    """Going on would overwrite what is not this plant's."""


@dataclass(frozen=True)
class _Target:
    table: Table
    schema: str
    source: str

    @property
    def name(self) -> str:
        # A schema's name holds no quote: plant.toml allows only letters, digits and underscores.
        return f'"{self.schema}"."{self.table.name}"'

    @property
    def key(self) -> list[str]:
        is_history = self.source != self.table.name
        return [column.name for column in (*[AS_OF] * is_history, *self.table.key)]


@dataclass
class _Found:
    """A table or view as the server has it."""

    is_ours: bool = True
    query: str | None = None
    comment: str | None = None
    is_referenced: bool = False
    types: dict[str, str] = field(default_factory=dict)
    comments: dict[str, str | None] = field(default_factory=dict)


def replace_tables(
    server: Connection, results: Database, schema: str, progress: Callable[[float], None]
) -> None:
    """Commits at the end. After an exception, closing the connection undoes everything."""
    history = f"{schema}_history"
    targets = [
        *(_Target(table, schema, table.name) for table in CATALOG.values()),
        *(_Target(table, history, f"history.{table.name}") for table in WINDOW_TABLES),
    ]
    _begin(server, schema, history)
    found = _survey(server, schema, history)
    for target in targets:
        _check_is_ours(target, found.get((target.schema, target.table.name), _Found()))
    if (schema, "plant") in found:
        _check_same_plant(server, results, schema)

    tables = [target for target in targets if not target.table.query]
    views = [target for target in targets if target.table.query]
    for target in (*tables, *views):
        _define(server, target, found.get((target.schema, target.table.name), _Found()))
    for index, target in enumerate(tables):
        fill = partial(_copy_rows, server, results, target)
        refill(server, target.schema, target.table.name, target.key, fill)
        progress((index + 1) / len(tables))
    server.commit()


def _begin(server: Connection, schema: str, history: str) -> None:
    server.isolation_level = psycopg.IsolationLevel.READ_COMMITTED
    server.execute(f"set local lock_timeout = {round(LOCK_TIMEOUT_SECONDS * 1000)}")
    # Of two plants that want one schema at the same moment, the second must see the first.
    server.execute("select pg_advisory_xact_lock(hashtext(%s))", [f"plantkpi {schema}"])
    for name in (schema, history):
        # IF NOT EXISTS would need the right to create schemas even where they exist.
        if not server.execute("select from pg_namespace where nspname = %s", [name]).rowcount:
            server.execute(f'create schema "{name}"')
    # Without this, a schema that the user may not use would just be left out of the search path.
    server.execute("select to_regclass(%s)", [f'"{schema}".{_LEDGER}'])
    server.execute(f'set local search_path = "{schema}"')
    # A regclass follows its table through a dump and restore, and is not inherited by another
    # table that takes the name.
    server.execute(
        f"create table if not exists {_LEDGER} (relation regclass primary key, query text)"
    )


def _survey(server: Connection, *schemas: str) -> dict[tuple[str, str], _Found]:
    found: dict[tuple[str, str], _Found] = {}
    for schema, name, *facts, column, kind, comment in server.execute(_FOUND, [list(schemas)]):
        relation = found.setdefault((schema, name), _Found(*facts))
        relation.types[column], relation.comments[column] = kind, comment
    return found


def _check_is_ours(target: _Target, found: _Found) -> None:
    name = f"{target.schema}.{target.table.name}"
    if not found.is_ours:
        raise Conflict(
            f"{name} exists, and was not made for this plant. {_OTHER_SCHEMA}, or rename the table."
        )
    if found.is_referenced:
        raise Conflict(
            f"a foreign key refers to {name}, so replacing its rows could delete yours. Drop that "
            "constraint."
        )


def _check_same_plant(server: Connection, results: Database, schema: str) -> None:
    """Names repeat, so the refresh that the server holds must also be one of this plant's."""
    for name, refreshed_at in server.execute("select plant, refreshed_at from plant").fetchall():
        is_ours = results.value(
            "select count(*) from plant, runs "
            "where replace(plant.plant, chr(0), chr(65533)) = $name and started_at = $started_at",
            name=name,
            started_at=refreshed_at,
        )
        if not is_ours:
            raise Conflict(
                f"the schema {schema} holds another plant, '{name}'. {_OTHER_SCHEMA}. If it is "
                "this plant, since renamed, restored or loaded afresh, hand the schema over with: "
                f'delete from "{schema}".plant;'
            )


def _type(column: Column) -> str:
    return _TYPES.get(column.type, column.type)


def _define(server: Connection, target: _Target, found: _Found) -> None:
    table, name = target.table, target.name
    missing = [column for column in table.columns if column.name not in found.types]
    declared = [f'"{column.name}" {_type(column)}' for column in missing]
    statements = []
    if table.query:
        if missing or table.query != found.query:
            statements.append(f"create or replace view {name} as {_view_query(table, found)}")
    elif not found.types:
        statements.append(f"create table {name} ({', '.join(declared)})")
    elif missing:
        statements.append(f"alter table {name} add {', add '.join(declared)}")
    if statements:
        statements.append(
            f"insert into {_LEDGER} values ('{name}', {Literal(table.query).as_string(server)}) "
            "on conflict (relation) do update set query = excluded.query"
        )

    noun = "view" if table.query else "table"
    comments = [
        (f"{noun} {name}", found.comment, table.description),
        *(
            (f'column {name}."{column.name}"', found.comments.get(column.name), column.description)
            for column in table.columns
        ),
    ]
    statements += [
        f"comment on {subject} is {Literal(wanted).as_string(server)}"
        for subject, present, wanted in comments
        if present != wanted
    ]
    if statements:
        server.execute(";".join(statements))


def _view_query(table: Table, found: _Found) -> str:
    """A view that is replaced must keep the columns it has, in their order; new ones follow."""
    columns = {name: f'cast(null as {kind}) as "{name}"' for name, kind in found.types.items()}
    columns |= {column.name: f'"{column.name}"' for column in table.columns}
    return f"select {', '.join(columns.values())} from ({table.query}) as {table.name}"


def _copy_rows(server: Connection, results: Database, target: _Target) -> None:
    columns = ", ".join(f'"{column.name}"' for column in target.table.columns)
    end = results.value(f"select coalesce(max(rowid) + 1, 0) from {target.source}")
    for first in range(0, end, _BATCH_ROWS):
        rows = results.frame(
            f"select {columns} from {target.source} "
            f"where rowid >= {first} and rowid < {first + _BATCH_ROWS}"
        )
        # NUL is the one character that PostgreSQL's text cannot hold.
        rows = rows.with_columns(pl.col(pl.String).str.replace_all("\0", "\ufffd", literal=True))
        text = io.BytesIO()
        rows.write_csv(text, include_header=False)
        with server.cursor().copy(f"copy {target.name} ({columns}) from stdin csv") as copy:
            copy.write(text.getbuffer())
