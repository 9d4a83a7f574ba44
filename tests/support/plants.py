"""Writing small plants, refreshing them through the command line, and reading the results."""

import csv
import shutil
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from plantkpi.flows.cli import main
from plantkpi.flows.publish.published import open_results
from plantkpi.schemas.catalog import CATALOG

SHARED = Path(__file__).parents[3] / "shared"
STATES_HEADER = "machine,start,end,state"
# These tell of the refreshes themselves, and so differ between two ways to the same data.
LEDGER = ("runs", "plant", "files", "rejected_rows", "data_quality")


class PlantUnderTest:
    def __init__(self, root, config='[plant]\ntimezone = "UTC"\n'):
        self.root = Path(root)
        self.root.mkdir(parents=True, exist_ok=True)
        if config is not None:
            self.configure(config)

    @classmethod
    def real(cls, name, root):
        source = SHARED / "real" / name
        if not source.is_dir():
            pytest.skip("the public plant logs are not beside this checkout")
        plant = cls(root, (source / "plant.toml").read_text("utf-8"))
        (plant.root / "logs").mkdir()
        for file in (source / "logs").iterdir():
            shutil.copyfile(file, plant.root / "logs" / file.name)
        with (source / "expected.csv").open(encoding="utf-8") as expected:
            return plant, list(csv.DictReader(expected))

    def configure(self, config):
        (self.root / "plant.toml").write_text(config, "utf-8")
        return self

    def write(self, name, *lines):
        path = self.root / "logs" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("".join(f"{line}\n" for line in lines), "utf-8")
        return self

    def states(self, *rows, name="log.csv", header=STATES_HEADER):
        return self.write(f"states/{name}", header, *rows)

    def archive_logs(self):
        """Takes every log away, and leaves the folders."""
        for path in list((self.root / "logs").rglob("*")):
            if path.is_file():
                path.unlink()

    def command(self, name, *arguments):
        return main([name, str(self.root), *map(str, arguments), "--debug"])

    def run(self, *arguments, status=0):
        assert self.command("run", "--no-prefect", *arguments) == status
        return self

    def frame(self, query):
        with open_results(self.root / "out" / "results.duckdb") as results:
            return results.frame(query)

    def rows(self, query):
        return self.frame(query).rows()

    def row(self, query):
        (only,) = self.frame(query).to_dicts()
        return only

    def value(self, query):
        return self.frame(query).item()

    def tables(self, *, but=LEDGER):
        """Every published table, from the Parquet set."""
        folder = self.root / "out" / "parquet"
        names = [name for name in CATALOG if name not in but]
        return {name: pl.read_parquet(folder / f"{name}.parquet", glob=False) for name in names}


def assert_same_tables(found, expected):
    assert found.keys() == expected.keys()
    for name, table in found.items():
        try:
            assert_frame_equal(table, expected[name], check_exact=True)
        except AssertionError as error:
            raise AssertionError(f"the table {name} differs") from error
