"""The example plant's files."""

import tomllib
from importlib.resources import files

import polars as pl
import pytest

from plantkpi.flows.cli.demo_plant import write_demo_plant

TRUTH = tomllib.loads((files("plantkpi.data") / "demo" / "truth.toml").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example") / "plant"
    write_demo_plant(folder)
    return folder


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*.*")}


def test_writing_it_again_changes_no_byte(folder):
    before = contents(folder)
    write_demo_plant(folder)
    assert contents(folder) == before
    assert len(before) == 1 + 3 * (30 + 2)  # weekdays and Saturdays


def test_the_feeders_appear_only_as_causes_of_starvation(folder):
    states = pl.read_csv(folder / "logs" / "states" / "*.csv", infer_schema=False)
    assert set(states["machine"].drop_nulls()) == set(TRUTH["machines"])
    fed = states.drop_nulls("starved_by").select("machine", "state", "starved_by").unique()
    assert set(fed.rows()) == {("ASM-1", "starved", name) for name in TRUTH["feeders"]}


def test_first_pass_inspections_show_the_true_qualified_rates(folder):
    rows = pl.read_csv(folder / "logs" / "inspections" / "*.csv").filter(pl.col("pass") == "first")
    rate = pl.col("passed").sum() / (pl.col("passed") + pl.col("failed")).sum()
    true_rates = {name: each["qualified_rate"] for name, each in TRUTH["stations"].items()}
    assert dict(rows.group_by("station").agg(rate).rows()) == pytest.approx(true_rates, abs=0.007)
