"""The form in which a log was saved leaves no trace in the published tables."""

import json
from dataclasses import asdict
from random import Random

import polars as pl
import pytest

from support.log_forms import ZONE, random_log, saved
from support.plants import PlantUnderTest, assert_same_tables

EVENTS = random_log(Random(0))


def published(root, content, keys):
    def toml(value):
        if isinstance(value, dict):
            return "{" + ", ".join(f"{key} = {toml(each)}" for key, each in value.items()) + "}"
        return json.dumps(value)

    source = toml({"kind": "states", "path": "export", **keys})
    plant = PlantUnderTest(root, f'\ufeffsources = [{source}]\n[plant]\ntimezone = "{ZONE.key}"\n')
    (root / "export").write_bytes(content)
    return plant.run().tables()


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    content = pl.DataFrame([asdict(event) for event in EVENTS]).write_csv().encode()
    return published(tmp_path_factory.mktemp("clean"), content, {})


@pytest.mark.parametrize("seed", range(6))
def test_random_forms_against_the_clean_log(tmp_path, clean, seed):
    assert clean["machine_summary"].height == 3
    assert_same_tables(published(tmp_path, *saved(EVENTS, Random(seed))), clean)
