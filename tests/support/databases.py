"""A plant's database, empty, on each system that is tested."""

import os
import secrets
from contextlib import contextmanager

import duckdb
import pytest
import sqlalchemy as sa

from support.postgres import new_database

SERVERS = ("postgresql", "mariadb")
SYSTEMS = ("sqlite", "duckdb", *SERVERS)


class Mes:
    def __init__(self, system, url=None, path=None):
        self.system, self.url, self.path = system, url, path
        self.timestamp = "datetime(6)" if system == "mariadb" else "timestamp"
        self.place = {"path": path.name} if path else {"url_env": "MES_URL"}

    def run(self, *statements):
        if self.system == "duckdb":
            with duckdb.connect(self.path) as connection:
                for statement in statements:
                    connection.execute(statement)
            return
        with sa.create_engine(self.url, poolclass=sa.NullPool).begin() as connection:
            for statement in statements:
                connection.exec_driver_sql(statement)


@contextmanager
def new_mes(system, folder):
    """A server's URL is in MES_URL meanwhile."""
    if system not in SERVERS:
        yield Mes(system, f"sqlite:///{folder / 'mes.db'}", folder / "mes.db")
        return
    server = {"postgresql": _postgresql, "mariadb": _mariadb}[system]
    with server() as url, pytest.MonkeyPatch.context() as patch:
        patch.setenv("MES_URL", url.set(drivername=system).render_as_string(hide_password=False))
        yield Mes(system, url)


@contextmanager
def _postgresql():
    with new_database() as database:
        yield sa.make_url(os.environ["PLANTKPI_TEST_POSTGRES_URL"]).set(
            "postgresql+psycopg", database.owner, database.password, database=database.name
        )


@contextmanager
def _mariadb():
    if not (server := os.environ.get("PLANTKPI_TEST_MARIADB_URL")):
        pytest.skip("needs a MariaDB server in PLANTKPI_TEST_MARIADB_URL; see .ci/mariadb.sh")
    admin = Mes("mariadb", sa.make_url(server).set("mysql+pymysql"))
    name = f"mes_{secrets.token_hex(5)}"
    admin.run(f"create database {name}")
    try:
        yield admin.url.set(database=name)
    finally:
        admin.run(f"drop database {name}")
