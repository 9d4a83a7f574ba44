"""The ideal cycle of each product at each station, from plant.toml and the tables of rates."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from math import isclose

import polars as pl

from ...schemas.kinds import EARLIEST
from ...schemas.lines import Line
from ...schemas.plant import Plant
from ...schemas.plant_file import ConfigError
from ...schemas.section import name_key

ALWAYS = EARLIEST.date()
# 36.0 seconds and 100.01 an hour are one rate, rounded in two ways.
_ROUNDING = 1e-3


@dataclass(frozen=True)
class RateRow:
    """`name` is a station's or a machine's."""

    name: str
    product: str | None
    first_day: date
    cycle_seconds: float
    origin: str


def rates(plant: Plant, stored: Iterable[RateRow] = ()) -> pl.DataFrame:
    """One row for each `place`, `product_key` and `first_day`. Raises ConfigError if two disagree.

    The place is the `name_key` of a station, or of one of several machines. The product_key of a
    rate for all products is empty.
    """
    alone = {
        name_key(station.machines[0]): name_key(station.name)
        for line in plant.lines
        for station in line.stations
        if len(station.machines) == 1
    }
    written = (
        RateRow(
            r.station, r.product, max(r.first_day or ALWAYS, ALWAYS), r.seconds, f"[[rates]] {n}"
        )
        for n, r in enumerate(plant.rates, 1)
    )
    found: dict[tuple[str, str, date], RateRow] = {}
    for rate in (*written, *stored):
        place = alone.get(name_key(rate.name), name_key(rate.name))
        other = found.setdefault((place, name_key(rate.product or ""), rate.first_day), rate)
        if not isclose(other.cycle_seconds, rate.cycle_seconds, rel_tol=_ROUNDING):
            what = f"'{rate.product}'" if rate.product else "all products"
            when = "" if rate.first_day == ALWAYS else f" from {rate.first_day}"
            raise ConfigError(
                f"'{rate.name}' has two rates for {what}{when}: a cycle of "
                f"{other.cycle_seconds:g} s ({other.origin}) and of {rate.cycle_seconds:g} s "
                f"({rate.origin}). Remove one, or give the newer one the day from which it holds."
            )
    texts = dict.fromkeys(("place", "product_key", "name", "product", "origin"), pl.String())
    return pl.DataFrame(
        [
            (*key[:2], r.name, r.product, r.origin, r.first_day, r.cycle_seconds)
            for key, r in found.items()
        ],
        schema=pl.Schema(texts | {"first_day": pl.Date(), "cycle_seconds": pl.Float64()}),
        orient="row",
    )


def product_rates(
    known: pl.DataFrame, line: Line, product_key: str, day: date
) -> tuple[dict[str, float], bool]:
    """By station, a mean machine's units an hour; and whether any rate is this product's own."""
    rows = known.filter(pl.col("product_key").is_in([product_key, ""]), pl.col("first_day") <= day)
    in_force = rows.sort("first_day").select("place", "product_key", 3600 / pl.col("cycle_seconds"))
    per_hour = {(place, key): rate for place, key, rate in in_force.iter_rows()}
    found, is_own = {}, False
    for station in line.stations:
        speeds = []
        for machine in station.machines:
            places = (name_key(machine), name_key(station.name))
            given = [per_hour.get((place, key)) for key in (product_key, "") for place in places]
            is_own |= any(given[: len(places)])
            speeds.append(next(filter(None, given), station.rate_per_hour or 0.0))
        if all(speeds):
            found[station.name] = sum(speeds) / len(speeds)
    return found, is_own
