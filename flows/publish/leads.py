"""What the terminal and the report say first of each line: its answer, plans and first fix."""

from ...transforms.zones import zone_named
from ..database import Database
from .plan_words import plan_in_words

_MOST_PLANS = 4
_PLANS = """
    from plan_forecasts where is_given and coalesce(
        plan_status in ('open', 'overdue'), due >= (select as_of from plant), true)
    order by line, sequence
"""
_FIRST_FIXES = """
    select line, action, gain_per_hour, gain_low, gain_high from reason_gains
    where rank = 1 and gain_low > 0
        and line in (select line from line_forecasts where basis in ('replay', 'model'))
"""


def line_leads(results: Database) -> dict[str, list[str]]:
    """A few paragraphs for each line, in order of name."""
    answers = results.rows("select line, answer from line_forecasts order by line")
    leads = {line: [answer] for line, answer in answers}
    zone = zone_named(results.value("select timezone from plant"))
    for (line,), plans in results.frame(_PLANS).partition_by("line", as_dict=True).items():
        for plan in plans.head(_MOST_PLANS).iter_rows(named=True):
            leads[line].append(f"Plan '{plan['plan']}': {' '.join(plan_in_words(plan, zone))}")
        if plans.height > _MOST_PLANS:
            leads[line].append(f"The table plan_forecasts has {plans.height - _MOST_PLANS} more.")
    for line, action, *gain in results.rows(_FIRST_FIXES):
        value, low, high = (f"{each:,.0f}" if each >= 100 else f"{each:.3g}" for each in gain)
        leads[line].append(
            f"Costliest stop: {action}, to gain {value} good units an hour ({low} to {high})."
        )
    return leads
