"""A database's extracts are loaded together, or not at all."""

from collections.abc import Sequence
from dataclasses import replace

from .parsing import Parsed


def all_or_none(parsed: Sequence[Parsed]) -> list[Parsed]:
    """An edited row may move between extracts, and the newest says where the next fetch begins."""

    def database(each: Parsed) -> tuple[int, str | None] | None:
        job = each.job
        return (job.source_id, job.extract_of) if job.extract_of and not job.is_reread else None

    refusals = {key: each for each in reversed(parsed) if each.refusal and (key := database(each))}
    return [
        *(each for each in parsed if database(each) not in refusals),
        *(
            replace(each, job=replace(each.job, file=name or ""))
            for (_, name), each in refusals.items()
        ),
    ]
