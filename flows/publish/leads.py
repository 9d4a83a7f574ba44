"""What the terminal and the report say first of each line: its answer, plans and first fix."""

from ..database import Database

_FIRST_FIXES = """
    select line, action, gain_per_hour, gain_low, gain_high from reason_gains
    where rank = 1 and gain_low > 0
"""


def line_leads(results: Database) -> dict[str, list[str]]:
    """A few paragraphs for each line, in order of name."""
    answers = results.rows("select line, answer from line_forecasts order by line")
    leads = {line: [answer] for line, answer in answers}
    for line, action, *gain in results.rows(_FIRST_FIXES):
        value, low, high = (f"{each:,.0f}" if each >= 100 else f"{each:.3g}" for each in gain)
        leads[line].append(
            f"Costliest stop: {action}, to gain {value} good units an hour ({low} to {high})."
        )
    return leads
