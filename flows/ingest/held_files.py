"""Waiting for logs that an export, a virus scanner or a dropped share keeps from being read."""

import time
from collections.abc import Callable, Sequence

from .parsing import Parsed, ParseJob

WAITS_SECONDS = (1.0, 3.0, 8.0)


def parse_patiently(
    parse: Callable[[Sequence[ParseJob]], list[Parsed]], jobs: Sequence[ParseJob]
) -> list[Parsed]:
    """All held files are waited for together. One that stays held is refused, and the rest load."""
    parsed = parse(jobs)
    for wait in WAITS_SECONDS:
        held = [index for index, each in enumerate(parsed) if each.is_held]
        if not held:
            break
        time.sleep(wait)
        for index, again in zip(held, parse([jobs[index] for index in held]), strict=True):
            parsed[index] = again
    return parsed
