"""A row of `plan_forecasts` in words."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo


def when(instant: datetime | None, zone: ZoneInfo) -> str:
    if instant is None:
        return "-"
    local = instant.astimezone(zone)
    return f"{local:%a} {local.day} {local:%b %Y %H:%M}"


def chance(probability: float | None) -> str:
    """A forecast is never certain, nor good to a decimal."""
    if probability is None:
        return "-"
    points = round(100 * probability)
    return {0: "under 1 %", 100: "over 99 %"}.get(points, f"{points} %")


def plan_in_words(row: Mapping[str, Any], zone: ZoneInfo) -> Iterator[str]:
    wanted = f"{row['quantity']:,.10g} good units"
    if row["product"]:
        wanted += f" of {row['product']}"
    due, likely, surely = (when(row[c], zone) for c in ("due", "finish_median", "finish_90"))
    if row["plan_status"] in ("finished", "finished_late"):
        late = f", after the due time, {due}" if row["plan_status"] == "finished_late" else ""
        yield f"{wanted} were made by {likely}{late}."
    elif row["plan_status"] == "overdue":
        yield f"{wanted} were due on {due}, which is before the end of the logs."
    elif row["probability"] is not None:
        low, high = (round(100 * row[f"probability_{end}"]) for end in ("low", "high"))
        interval = f" (90 % interval: {low} to {high} %)" if low < high else ""
        yield f"The chance of {wanted} by {due} is {chance(row['probability'])}{interval}."
    else:
        yield f"{wanted}:" if row["finish_median"] else f"There is no forecast for {wanted}."
    if row["plan_status"] in ("open", "overdue"):
        if row["made"]:
            yield f"{row['made']:,.0f} are made so far."
        if row["finish_median"]:
            sure = f", and with a chance of 90 % by {surely}" if row["finish_90"] else ""
            yield f"Starting on {when(row['start'], zone)}, it will likely end by {likely}{sure}."
        if row["output_median"] is not None:
            low, likely, high = (f"{row[f'output_{c}']:,.0f}" for c in ("low", "median", "high"))
            yield f"By the due time, expect {likely} good units (90 % range: {low} to {high})."
    if row["note"]:
        yield row["note"]
