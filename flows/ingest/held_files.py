"""Waiting for logs that an export, a virus scanner or a dropped share keeps from being read."""

import os
import time
from collections.abc import Callable, Sequence

from .parsing import Parsed, ParseJob
from .scan import Scan

WAITS_SECONDS = (1.0, 3.0, 8.0)
# Other systems wait for a mounted share by themselves. Windows says that its folders are gone.
_SHARES_VANISH = os.name == "nt"


def scan_with_retries(scan: Callable[[], Scan]) -> Scan:
    plan = scan()
    for wait in WAITS_SECONDS:
        if not (plan.lost and _SHARES_VANISH):
            break
        time.sleep(wait)
        plan = scan()
    return plan


def parse_with_retries(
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
