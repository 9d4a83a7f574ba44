"""What the terminal and the report say first of each line: its answer, plans and first fix."""

from collections import defaultdict
from datetime import datetime, tzinfo
from typing import Any

from ...transforms.zones import zone_named
from ..database import Database

_MOST_PLANS = 5
_PLANS = """
    select * replace (
        epoch(due) as due, epoch(finish_median) as finish_median, epoch(finish_90) as finish_90
    )
    from plan_forecasts where is_given and status in ('open', 'overdue') order by line, position
"""
_FIRST_FIXES = """
    select line, action, gain_per_hour, gain_low, gain_high from reason_gains
    where rank = 1 and gain_low > 0
"""


def line_leads(results: Database) -> dict[str, list[str]]:
    """A few paragraphs for each line, in order of name."""
    answers = results.rows("select line, answer from line_forecasts order by line")
    leads = {line: [answer] for line, answer in answers}
    zone = zone_named(results.value("select timezone from plant"))
    plans: dict[str, list[str]] = defaultdict(list)
    for plan in results.frame(_PLANS).iter_rows(named=True):
        plans[plan["line"]].append(_plan(plan, zone))
    for line, said in plans.items():
        leads[line] += said[:_MOST_PLANS]
        if len(said) > _MOST_PLANS:
            leads[line].append(f"The table plan_forecasts has {len(said) - _MOST_PLANS} more.")
    for line, action, *gain in results.rows(_FIRST_FIXES):
        value, low, high = (f"{each:,.0f}" if each >= 100 else f"{each:.3g}" for each in gain)
        leads[line].append(
            f"Costliest stop: {action}, to gain {value} good units an hour ({low} to {high})."
        )
    return leads


def _plan(plan: dict[str, Any], zone: tzinfo) -> str:
    def when(column: str) -> str:
        moment = datetime.fromtimestamp(plan[column], zone)
        return f"{moment:%a} {moment.day} {moment:%b %H:%M}"

    said = [f"Plan '{plan['plan']}', {plan['quantity']:,.0f} good units"]
    said[0] += "" if plan["due"] is None else f" by {when('due')}"
    if plan["status"] == "overdue":
        said[0] += ": overdue"
    elif plan["probability"] is not None:
        value, low, high = (_chance(plan[f"probability{end}"]) for end in ("", "_low", "_high"))
        said[0] += f": {value} likely" + (f" ({low} to {high})" if low != high else "")
    if plan["made"]:
        said.append(f"{plan['made']:,.0f} are made")
    if plan["finish_median"] is not None:
        latest = "" if plan["finish_90"] is None else f", and 9 times in 10 by {when('finish_90')}"
        said.append(f"It should be finished {when('finish_median')}{latest}")
    elif plan["note"]:
        said.append(plan["note"].removesuffix("."))
    return ". ".join(said) + "."


def _chance(share: float) -> str:
    """No forecast is certain."""
    return "over 99 %" if share > 0.99 else "under 1 %" if share < 0.01 else f"{100 * share:.0f} %"
