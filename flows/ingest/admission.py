"""Refusing the files that each fit, and together would crowd one station beyond the memory."""

from collections import Counter
from collections.abc import Sequence

import polars as pl

from ...schemas.plant import Plant
from ...schemas.section import name_key
from ...transforms.reading import limits
from ..warehouse.store import Warehouse
from ..warehouse.sums.crowding import ROWS_WITHIN, stations_by_key
from .parsing import Parsed

_STORED = f"""
    select kind, text, {ROWS_WITHIN}
    from spans join loads using (load_id) join labels on label_id = subject_id
    join extents using (kind, text)
    where row_count > 0 and newest >= first and spans.first_start <= last
        and not list_contains($replaced::integer[], load_id)
    group by all
"""


def admitted(warehouse: Warehouse, plant: Plant, parsed: Sequence[Parsed]) -> list[Parsed]:
    """`parsed`, with a refusal in place of each new file that is too much. Small ones go first."""
    stations, most = stations_by_key(plant), limits.station_rows()
    totals: Counter[tuple[str, str]] = Counter()
    for kind, key, size in _stored_beside(warehouse, parsed):
        totals[kind, stations.get(key, key)] += size
    result = list(parsed)
    for at in sorted(range(len(parsed)), key=lambda at: parsed[at].row_count):
        each, job = parsed[at], parsed[at].job
        if job.is_reread:
            continue
        own: Counter[tuple[str, str]] = Counter()
        for name, size, _, _ in each.subjects:
            own[job.source.kind, stations.get(name_key(name), name_key(name))] += size
        if crowded := [place for place, size in own.items() if totals[place] + size > most]:
            refusal = (
                f"it has {own[crowded[0]]:,} rows of {crowded[0][1]}, and other files of the same "
                f"time or night have {totals[crowded[0]]:,}. This computer's memory has room to "
                f"sum {most:,} at once. Check that it is a log, and export it in smaller parts: "
                "each refresh loads those that fit."
            )
            result[at] = Parsed(job, each.sha256, refusal=refusal)
        else:
            totals += own
    return result


def _stored_beside(warehouse: Warehouse, parsed: Sequence[Parsed]) -> list[tuple[str, str, int]]:
    """About how many stored rows each name has in the time of its new rows, and keeps."""
    new = [each for each in parsed if each.subjects and not each.job.is_reread]
    if not new:
        return []
    rows = [(p.job.source.kind, name_key(n), *span) for p in new for n, _, *span in p.subjects]
    extents = pl.DataFrame(rows, schema=["kind", "text", "first", "last"], orient="row")
    extents = extents.group_by("kind", "text").agg(pl.min("first"), pl.max("last"))
    replaced = [p.job.load_id for p in new if p.job.load_id and p.job.source.changed_file != "adds"]
    return warehouse.rows(_STORED, extents=extents, replaced=replaced)
