"""A line's plans, their fan charts, and the score of its past forecasts."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from ..plan_words import chance
from .areas import Area, Row
from .charts import Chart
from .formats import number
from .listings import Column, Listing, listing

_MOST_FANS = 4
_ENDINGS = {"overdue": "overdue", "finished": "finished", "finished_late": "finished late"}


def _local(seconds: float, zone: ZoneInfo) -> datetime:
    return datetime.fromtimestamp(seconds, UTC).astimezone(zone)


def _units(value: float) -> str:
    return f"{value:,.0f}"


def table(area: Area, zone: ZoneInfo, year: int) -> Listing | None:
    def when(seconds: float) -> str:
        time = _local(seconds, zone)
        other_year = "" if time.year == year else f" {time.year}"
        return f"{time:%a} {time.day} {time:%b}{other_year} {time:%H:%M}"

    rows = [
        plan
        | {
            "name": f"{plan['plan']} ({plan['product']})" if plan["product"] else plan["plan"],
            "chance": _ENDINGS.get(plan["plan_status"]) or _chance(plan),
            "made": plan["made"] if plan["is_given"] else None,
            "finish_median": plan["finish_median"] if plan["is_given"] else None,
            "finish_90": plan["finish_90"] if plan["is_given"] and plan["is_open"] else None,
        }
        for plan in area.plans
    ]
    if not any(plan["is_given"] or plan["curve"] for plan in area.plans):
        return None
    return listing(
        rows,
        "Plan" if area.plans[0]["is_given"] else "Period",
        "name",
        Column("Chance", "chance", str),
        Column("Wanted", "quantity", _units),
        Column("Made", "made", _units),
        Column("Due" if area.plans[0]["is_given"] else "Ends", "due", when),
        Column("Likely by then", "output_median", _units),
        Column("Likely finish", "finish_median", when),
        Column("90 % sure by", "finish_90", when),
    )


def _chance(plan: Row) -> str | None:
    if plan["probability"] is None:
        return None
    low, high = (round(100 * plan[f"probability_{end}"]) for end in ("low", "high"))
    return chance(plan["probability"]) + (f" ({low} to {high})" if low < high else "")


def fans(area: Area, zone: ZoneInfo) -> list[Chart]:
    """Of the next shift, day and week, the longest holds the others."""
    drawn = [plan for plan in area.plans if len(plan["curve"] or ()) > 1]
    drawn = drawn[:_MOST_FANS] if drawn and drawn[0]["is_given"] else drawn[-1:]
    return [
        Chart(
            f"{plan['plan']}: good units up to the due time",
            f"Nine in ten outcomes end between {_units(plan['curve'][-1][1])} and "
            f"{_units(plan['curve'][-1][-1])}. Half lie in the dark band.",
            {
                "kind": "fan",
                "times": [f"{_local(row[0], zone):%Y-%m-%dT%H:%M}" for row in plan["curve"]],
                "levels": [[round(row[at]) for row in plan["curve"]] for at in range(1, 6)],
                "quantity": plan["quantity"],
            },
        )
        for plan in drawn
    ]


def score(area: Area) -> Listing | None:
    rows = [
        row | {"name": f"Next {row['horizon']}", "held": f"{row['in_range']} of {row['forecasts']}"}
        for row in area.scores
    ]
    return listing(
        rows,
        "Forecast",
        "name",
        Column("In range", "held", str),
        Column("Mean output", "good_units", number),
        Column("Our miss", "miss", number),
        Column("Simple miss", "past_miss", number),
    )
