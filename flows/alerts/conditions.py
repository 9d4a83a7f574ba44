"""How the plant stands, from a refresh's problems and its published tables."""

import re
from collections.abc import Iterable
from datetime import date
from typing import Any
from zoneinfo import ZoneInfo

from ...transforms.zones import zone_named
from ..database import Database
from ..publish.plan_words import plan_in_words
from .news import Condition, Survey

# How far above its target a plan must climb to be safe again.
_PLAN_MARGIN = 0.05

_STALE = """
    select subject, string_agg(message, ' ' order by finding) from data_quality
    where topic in ('stale_logs', 'no_files') group by subject order by subject
"""
_LINES = """
    select line, not is_on_target, answer from line_forecasts
    where demand_per_hour is not null order by line
"""
_PLANS = """
    select plans.*, target_reliability from plan_forecasts plans join line_forecasts using (line)
    where is_given order by line, sequence
"""
_NEWEST_DRIFTS = """
    select machine, measure, not is_better, summary, day from drifts
    qualify day = max(day) over (partition by machine, measure) order by day desc, machine, measure
"""


def of_failure(cause: str, day: date) -> Survey:
    words = f"The refresh failed, and nothing new was published. {cause}"
    return Survey(day, {"failed": [Condition("failed", "", True, words)]})


def of_results(results: Database, problems: Iterable[str], is_backfill: bool) -> Survey:
    """A backfill loads today's logs like any refresh, but its figures may be of the past."""
    conditions = {
        "failed": [],
        "partial": [*map(_of_problem, problems)],
        "stale": [
            Condition("stale", source, True, f"{source}: {message}")
            for source, message in results.rows(_STALE)
        ],
    }
    if not is_backfill:
        conditions["line"] = [
            Condition("line", line, is_bad, f"Line {line}: {answer}")
            for line, is_bad, answer in results.rows(_LINES)
        ]
        zone = zone_named(results.value("select timezone from plant"))
        conditions["plan"] = [of_plan(row, zone) for row in results.frame(_PLANS).to_dicts()]
        conditions["drift"] = [
            Condition("drift", f"the {measure.replace('_', ' ')} of '{machine}'", *rest)
            for machine, measure, *rest in results.rows(_NEWEST_DRIFTS)
        ]
    return Survey(results.value("select as_of from plant"), conditions)


def _of_problem(problem: str) -> Condition:
    """Its first clause says what went wrong. The details after that may differ each night."""
    subject = re.split(r":\s|\.\s(?=[A-Z])", problem, maxsplit=1)[0].rstrip(".")
    return Condition("partial", subject, True, f"Published, but: {problem}")


def of_plan(row: dict[str, Any], zone: ZoneInfo) -> Condition:
    """`row` is of plan_forecasts, with its line's target_reliability."""
    status, chance, target = row["plan_status"], row["probability"], row["target_reliability"]
    is_bad: bool | None = None
    verdict = ""
    if status == "overdue":
        is_bad, verdict = True, "is overdue"
    elif status in ("finished", "finished_late"):
        is_bad, verdict = False, "is finished"
    # As it is printed too, or 89.7 % would read as "90 %, below the target of 90 %".
    elif chance is not None and max(chance, round(chance, 2)) < target:
        is_bad, verdict = True, f"is below its target of {100 * target:g} %"
    elif chance is not None and chance >= min(target + _PLAN_MARGIN, (1 + target) / 2):
        is_bad, verdict = False, "is on target"
    subject = f"'{row['plan']}' of line {row['line']}"
    words = " ".join([f"Plan {subject} {verdict}.", *plan_in_words(row, zone)])
    return Condition("plan", subject, is_bad, words)
