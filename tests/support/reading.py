"""Reads a log that a test has written."""

from datetime import UTC, datetime

import polars as pl

from plantkpi.flows.ingest.query import run_query
from plantkpi.schemas.plant_file import validate_plant
from plantkpi.transforms.reading import read_log

NOW = datetime(2026, 12, 1, tzinfo=UTC)


def reader(folder):
    """A function from a file's content, and its source's keys, to a `Reading`."""

    def read(content, kind="states", *, zone="UTC", shifts=(), others=None, **keys):
        path = folder / "log"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        source = {"kind": kind, "path": "log", **keys}
        plant = validate_plant({"plant": {"timezone": zone}, "shifts": shifts, "sources": [source]})
        reading = read_log(
            path, plant.sources[0], plant, name="log", now=NOW, date_order=others, engine=run_query
        )
        parts = reading.rows_loaded + reading.rejected.height + reading.rows_filtered
        assert reading.rows_read == parts
        return reading

    return read


def column(reading, name):
    """A column's values, with times as text in UTC."""
    values = reading.rows[name]
    if values.dtype == pl.Datetime:
        values = values.dt.strftime("%Y-%m-%d %H:%M:%S%.f").str.strip_suffix(":00")
    return values.to_list()


def rejections(reading):
    return dict(reading.rejected.select("line_number", "reason").rows())


def topics(reading):
    return [finding.topic for finding in reading.findings]
