"""Products whose rate is missing, misspelt or plainly not their own."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from ....schemas.findings import Finding
from ....schemas.section import nearest
from ....transforms.phrases import some
from .evidence import Evidence, warning

_MOST_PRODUCTS = 30
# Products that differ by less may only be run better or worse.
_LEAST_RATIO = 1.25
_STANDARD_ERRORS = 4


def of_rates(evidence: Evidence, found: Sequence[Finding]) -> Iterator[Finding]:
    explained = {f.subject for f in found if f.topic in ("running_totals", "batches", "multiplier")}
    unrated = list(_without_own_rate(evidence))
    yield from unrated
    explained |= {finding.subject for finding in unrated if finding.topic == "misspelt_product"}
    others = (*_speeds(evidence), *evidence.findings("unread_cycles"))
    yield from (finding for finding in others if finding.subject not in explained)


def _entry(station: str, product: str) -> str:
    return f'[[rates]] station = "{station}", product = "{product}", cycle_seconds = N'


def _without_own_rate(evidence: Evidence) -> Iterator[Finding]:
    for row in evidence.rows("products_without_rates"):
        station, products, unused = row["station"], row["products"], row["unused"] or []
        listed = some(f"'{product}'" for product in products)
        near = {p: found for p in products[:_MOST_PRODUCTS] if (found := nearest(p, unused))}
        alike = {p: other for p, other in near.items() if _digits(p) == _digits(other)}
        hint = "".join(
            f" Is '{product}' the '{other}' of the rates? Then spell it there as the logs do."
            for product, other in [*(alike or near).items()][:3]
        )
        advice = f"{hint} {'Otherwise add' if hint else 'Add'} {_entry(station, products[0])}."
        if products == ["(no product)"]:
            advice = " Map product in its source's columns, or give the station a rate_per_hour."
        if row["has_no_rate"]:
            message = (
                f"{station} has no rate for {row['units']:,.0f} units of {listed} from "
                f"{row['first_day']} to {row['last_day']}, so performance and OEE are empty "
                f"wherever those count.{advice}"
            )
            yield warning("missing_rate", station, message, row["units"])
            continue
        message = (
            f"Other products of {station} have their own rates, but {row['units']:,.0f} units of "
            f"{listed} take the station's.{advice}"
        )
        if alike:
            yield warning("misspelt_product", station, message, row["units"])
        elif near or row["rated"] > len(products):
            # Where only the exceptions have rates, the station's is meant for the rest.
            yield Finding("default_rate", "info", station, message, row["units"])


def _digits(name: str) -> list[int]:
    """Part numbers that differ in a digit are different parts."""
    return [int(number) for number in re.findall(r"\d{1,18}", name)]


def _speeds(evidence: Evidence) -> Iterator[Finding]:
    for (station,), shifts in evidence.frame("product_shifts", most=_MOST_PRODUCTS).group_by(
        "station"
    ):
        if not (pair := _furthest_apart(shifts)):
            continue
        fast, slow = pair
        odd = fast if _beats_a_shared_rate(fast) else slow
        message = (
            f"{station} makes a unit of '{fast['product']}' in {fast['seconds']:.3g} s of running "
            f"and one of '{slow['product']}' in {slow['seconds']:.3g} s, which count as a "
            f"performance of {100 / fast['pace']:.0f} % and {100 / slow['pace']:.0f} %. Its OEE "
            "thus follows the product mix. Give each product its ideal cycle: "
            f"{_entry(station, odd['product'])}."
        )
        yield warning("product_speeds", station, message, round(slow["pace"] / fast["pace"], 6))


def _furthest_apart(shifts: pl.DataFrame) -> tuple[dict[str, Any], dict[str, Any]] | None:
    """Two products that clearly differ in `pace`, the running time for each ideal minute.

    Shifts mix products, so the paces are fitted by least squares to the shifts' running times.
    """
    products = (
        shifts.group_by("column")
        .agg(pl.col("product", "has_own_rate").first(), pl.col("ideal_minutes", "units").sum())
        .sort("column")
    )
    row, column = shifts["row"].to_numpy(), shifts["column"].to_numpy()
    ideal, running = np.zeros((row.max() + 1, products.height)), np.zeros(row.max() + 1)
    ideal[row, column], running[row] = shifts["ideal_minutes"], shifts["running_minutes"]
    pace, _, rank, _ = np.linalg.lstsq(ideal, running)
    if len(running) <= rank:
        # Nothing shows the noise, so a bad shift could pass for a slow product.
        variance = (0.06 * running.mean()) ** 2
    else:
        variance = ((running - ideal @ pace) ** 2).sum() / (len(running) - rank)
    inverse = np.linalg.pinv(ideal)
    is_told_apart = np.isclose(np.diag(inverse @ ideal), 1)
    products = products.with_columns(
        pace=pace, error=np.sqrt(variance * (inverse**2).sum(axis=1))
    ).with_columns(seconds=60 * pl.col("pace") * pl.col("ideal_minutes") / pl.col("units"))
    known = products.filter(pl.Series(is_told_apart), pl.col("pace") > 0).drop_nulls("product")
    pairs = [
        (fast, slow)
        for fast in known.to_dicts()
        for slow in known.to_dicts()
        if slow["pace"] >= _LEAST_RATIO * fast["pace"]
        and slow["pace"] - fast["pace"] > _STANDARD_ERRORS * np.hypot(slow["error"], fast["error"])
        # A product that is slow at a rate of its own is a true loss.
        and (not slow["has_own_rate"] or _beats_a_shared_rate(fast))
    ]
    return max(pairs, key=lambda pair: pair[1]["pace"] / pair[0]["pace"], default=None)


def _beats_a_shared_rate(product: dict[str, Any]) -> bool:
    return not product["has_own_rate"] and product["pace"] < 0.98
