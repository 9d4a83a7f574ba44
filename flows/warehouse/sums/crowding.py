"""More rows of one station than the memory can sum at once."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ....schemas.kinds import LOGS
from ....schemas.plant import Plant
from ....schemas.section import name_key
from ....transforms.reading import limits
from ...errors import RefreshError, is_out_of_memory
from ..store import Warehouse

_MOST_NAMED = 5

# Of a load's rows, about so many lie between `first` and `last`.
ROWS_WITHIN = """
    sum(row_count * (least(newest, last) - greatest(spans.first_start, first) + 1.0)
        / (newest - spans.first_start + 1))::bigint
"""
_TO_SUM = f"""
    select kind, min(name), file, {ROWS_WITHIN} as size
    from spans join loads using (load_id)
    join (select kind, subject_id, min(first) as first, max(last) as last from touched group by all)
        using (kind, subject_id)
    where row_count > 0 and newest >= first and spans.first_start <= last
        and list_contains($logs, kind)
    group by kind, subject_id, file order by size desc, file
"""


def stations_by_key(plant: Plant) -> dict[str, str]:
    """The station of each listed machine. Its machines are summed together."""
    stations = [station for line in plant.lines for station in line.stations]
    return {name_key(name): s.name for s in stations for name in (s.name, *s.machines)}


def refuse_crowded(warehouse: Warehouse, plant: Plant, has_died: bool) -> None:
    """Names the stored files to blame, if the touched rows will not fit, or last time did not."""
    stations = stations_by_key(plant)
    sizes: dict[tuple[str, str], dict[str, int]] = {}
    for kind, name, file, size in warehouse.rows(_TO_SUM, logs=[kind.name for kind in LOGS]):
        files = sizes.setdefault((kind, stations.get(name_key(name), name)), {})
        files[file] = files.get(file, 0) + size
    if not sizes:
        return
    (kind, station), files = max(sizes.items(), key=lambda item: sum(item[1].values()))
    total = sum(files.values())
    if total > limits.station_rows():
        cause = f"this computer's memory has room for {limits.station_rows():,}"
    elif has_died and total > limits.DAY_ROWS:
        cause = "the last refresh died while summing them (--full-refresh tries again)"
    else:
        return
    largest = sorted(files, key=files.__getitem__, reverse=True)[:_MOST_NAMED]
    raise RefreshError(
        f"{station} has about {total:,} stored {kind} rows to sum, and {cause}. Most are from "
        f"{', '.join(f'{file} ({files[file]:,})' for file in largest)}. Take a wrong file out "
        f'with `plantkpi forget FOLDER "{largest[0]}"`, or give the refresh more memory.'
    )


@contextmanager
def marking_death(mark: Path) -> Iterator[None]:
    """`mark` stays if the process dies in here, or runs out of memory."""
    was_there = mark.exists()
    mark.parent.mkdir(exist_ok=True)
    mark.touch()
    try:
        yield
    except BaseException as error:
        if not (was_there or is_out_of_memory(error)):
            mark.unlink()
        raise
    mark.unlink()
