import re
import traceback
from datetime import UTC, datetime

import polars as pl
import pytest
from pandera.errors import SchemaError

from plantkpi.schemas.kinds import KINDS
from plantkpi.schemas.plant_file import ConfigError, parse_plant, validate_plant
from plantkpi.schemas.sources import Source


def source(keys, kind="states"):
    text = f'[plant]\n[[sources]]\nkind = "{kind}"\npath = "logs"\n{keys}'
    return parse_plant(text.encode()).sources[0]


def test_a_source_survives_json():
    original = source(
        'sheet = 2\nheader = ["a", 1]\ncolumns = { start = ["a", "b"], end = "" }\n'
        'constants = { machine = 7 }\nwhere = { x = 1, y = ["p", true] }\nstates = { 0 = "idle" }'
    )
    assert original.where == {"x": ("1",), "y": ("p", "True")}
    assert Source.model_validate_json(original.model_dump_json()) == original


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('columns = { machin = "a" }', "Did you mean 'machine'"),
        ('columns = { state = ["a", "b"] }', "a reason or an id can span columns"),
        ("columns = { state = 3 }", "name the column in quotes"),
        ('columns = { state = "a" }\nconstants = { state = "down" }', "in both"),
        ('constants = { state = "dwon" }', "Did you mean 'down'"),
        ('constants = { start = "06:00" }', "Name its column"),
        ('states = { R = "runing" }', "Did you mean 'running'"),
        ('states = { 2.0 = "down" }', "needs quotes"),
        ('states = { a = "down", A = "idle" }', "'a' and 'A' are the same code"),
        ('vocabulary = "omac"', "'packml'"),
        ("cumulative = true", "'cumulative' applies to inspections and counts"),
        ('encoding = "ansi1"', "unknown encoding"),
        ('separator = "tab"', "cannot separate"),
        ("sheet = 0", "counted from 1"),
        ('machine_columns = "*"\ncolumns = { state = "a" }', "already gives 'state'"),
    ],
)
def test_a_mistake_in_a_source_is_named(keys, message):
    with pytest.raises(ConfigError, match=re.escape(message)):
        source(keys)


def test_rollover_needs_a_counter():
    with pytest.raises(ConfigError, match="Add cumulative = true"):
        source("rollover = 65536", "counts")


@pytest.mark.parametrize("count", [-1.0, None])
def test_the_schema_of_a_log_checks_values(count):
    def rows(count):
        time = datetime(2026, 3, 2, tzinfo=UTC)
        row = {"machine": "M1", "time": time, "count": count, "multiplier": 1.0}
        return pl.DataFrame([row], schema=KINDS["counts"].columns)

    assert KINDS["counts"].schema.validate(rows(1.0)).height == 1
    with pytest.raises(SchemaError):
        KINDS["counts"].schema.validate(rows(count))


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        ({}, "'path' is missing"),
        ({"path": "mes.db", "url_env": "MES_URL"}, "both path and url_env"),
        ({"url_env": "MES_URL"}, "Add query"),
        ({"path": "log.csv", "since": "time"}, "'since' applies to a database"),
        ({"url_env": "postgresql://reader:hunter2@mes"}, "name of an environment variable"),
    ],
)
def test_a_source_has_a_path_or_a_server(keys, advice):
    with pytest.raises(ConfigError, match=advice) as caught:
        validate_plant({"plant": {}, "sources": [{"kind": "states", **keys}]})
    assert "hunter2" not in "".join(traceback.format_exception(caught.value))
