"""A database of its own for each test, on the server in PLANTKPI_TEST_POSTGRES_URL."""

import os
import secrets
from contextlib import contextmanager

import pytest

from plantkpi.flows.publish.postgres import feed


class DatabaseUnderTest:
    """Owned by an ordinary user, as a plant's would be. `reader` may at first only connect."""

    def __init__(self, psycopg, server):
        self._psycopg = psycopg
        self._server = server
        self.name, self.owner, self.reader, self.password = (
            f"{word}_{secrets.token_hex(5)}" for word in ("kpis", "feeder", "reader", "secret")
        )

    def address(self, **changes):
        given = {"dbname": self.name, "user": self.owner, "password": self.password, **changes}
        return self._psycopg.conninfo.make_conninfo(self._server, **given)

    def connect(self, **changes):
        return self._psycopg.connect(self.address(**changes), autocommit=True)

    def feed(self, plant, schema, progress=lambda share: None, **changes):
        """The plant's published results, without a refresh."""
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("PLANTKPI_POSTGRES_URL", self.address(**changes))
            feed(plant.root / "out" / "results.duckdb", schema, progress)

    def run(self, statements):
        with self.connect() as connection:
            connection.execute(statements)

    def rows(self, query, schema="public", **changes):
        with self.connect(**changes) as connection:
            connection.execute(f"set search_path = {schema}")
            return connection.execute(query).fetchall()

    def value(self, query, **changes):
        ((only,),) = self.rows(query, **changes)
        return only


@contextmanager
def new_database():
    server = os.environ.get("PLANTKPI_TEST_POSTGRES_URL")
    if not server:
        pytest.skip("needs a PostgreSQL server in PLANTKPI_TEST_POSTGRES_URL; see .ci/postgres.sh")
    import psycopg

    database = DatabaseUnderTest(psycopg, server)
    with psycopg.connect(server, autocommit=True) as admin:
        for role in (database.owner, database.reader):
            admin.execute(f"create role {role} login password '{database.password}'")
        admin.execute(f"create database {database.name} owner {database.owner}")
        try:
            yield database
        finally:
            admin.execute(f"drop database {database.name} with (force)")
            admin.execute(f"drop role {database.owner}, {database.reader}")
