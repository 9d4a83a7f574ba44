"""The SQL under `sql/`. Each file opens by stating its grain.

A line `-- only if: CONDITION` says when alone a statement can have rows. Planning a long statement
takes longer than running it on a small plant, so it is spared where the condition is false.
"""

import re
from functools import cache
from importlib.resources import files


def condition(query: str) -> str | None:
    found = re.search("^-- only if: (.+)$", query, re.MULTILINE)
    return found[1] if found else None


@cache
def statement(name: str) -> str:
    return (files(__package__) / f"sql/{name}.sql").read_text("utf-8")
