"""How a published table and its columns are described."""

from dataclasses import dataclass
from typing import Literal

SqlType = Literal["VARCHAR", "BIGINT", "DOUBLE", "BOOLEAN", "DATE", "TIMESTAMP", "TIMESTAMPTZ"]


@dataclass(frozen=True)
class Column:
    name: str
    type: SqlType
    description: str
    low: float | None = None
    high: float | None = None


def text(name: str, description: str) -> Column:
    return Column(name, "VARCHAR", description)


def flag(name: str, description: str) -> Column:
    return Column(name, "BOOLEAN", description)


def count(name: str, description: str) -> Column:
    return Column(name, "BIGINT", description, low=0)


def amount(name: str, description: str) -> Column:
    return Column(name, "DOUBLE", description, low=0)


def share(name: str, description: str) -> Column:
    return Column(name, "DOUBLE", description, low=0, high=1)


@dataclass(frozen=True)
class Table:
    """One grain: `key` is unique and never NULL.

    A window table describes the window that ends on `as_of`. It gains that column, and a
    snapshot for each `as_of` in the `history` schema. A table with a `query` is a roll-up of its
    `source`, in SQL that both DuckDB and PostgreSQL accept. Only in PostgreSQL is it a view.
    """

    name: str
    description: str
    key: tuple[Column, ...]
    values: tuple[Column, ...]
    is_window: bool = False
    query: str | None = None
    source: str | None = None

    @property
    def columns(self) -> tuple[Column, ...]:
        return (*self.key, *self.values, *([AS_OF] if self.is_window else []))


AS_OF = Column("as_of", "DATE", "The last production day of the window.")
