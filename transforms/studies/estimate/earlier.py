"""A line's model as it would have been estimated on an earlier day."""

from dataclasses import fields, replace
from datetime import date, timedelta
from typing import Any

import polars as pl

from ....schemas.lines import Line
from ..tables import Rows
from ..window import Window
from .estimation import estimate
from .model import LineModel


def model_before(line: Line, window: Window, day: date) -> LineModel:
    """Its feeders are not calibrated, since a replay takes their stops from the logs."""
    frames: dict[str, Any] = {
        each.name: frame.filter(pl.col("day") < day)
        for each in fields(window)
        if isinstance(frame := getattr(window, each.name), pl.DataFrame) and "day" in frame.columns
    }
    logs = window.shift_logs.before(day)
    rates = _rates(window.rates, logs.units)
    known = replace(window, as_of=day - timedelta(1), shift_logs=logs, rates=rates, **frames)
    return estimate(line, known, Rows(line.name), calibrates=False).model


def _rates(rates: pl.DataFrame, units: pl.DataFrame) -> pl.DataFrame:
    """For the product mix of these units. A rate that rests on no units is a declared one."""
    made, ideal = pl.col("units_made").sum(), pl.col("ideal_minutes").sum()
    mixed = (
        units.filter(pl.col("ideal_minutes") > 0, pl.col("units_made") > 0)
        .group_by("station", maintain_order=True)
        .agg(rate=60 * made / ideal, units=made, unrated_units=0.0)
    )
    return pl.concat([rates.filter(units=0), mixed], how="diagonal_relaxed")
