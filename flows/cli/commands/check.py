"""`plantkpi check`: shows how each file will be read, and writes nothing."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import polars as pl

from ....schemas.plant import Plant
from ....schemas.sources import DEFAULT_SOURCES, DateOrder, Source
from ....transforms.reading import AmbiguousDates, Reading, RefusedFile, read_log
from ....transforms.reading.date_orders import agreed_order
from ....transforms.zones import zone_named
from ...folder import PlantFolder
from ...ingest.log_files import find_logs, unread_logs
from ..terminal import out

_MOST_REJECTED = 5
_MOST_NAMES = 8


@dataclass(frozen=True)
class _Verdict:
    """What is said about a file. Its rows are not kept: a year of them may not fit in memory."""

    lines: list[str]
    description: tuple[str, ...] = ()
    loaded: int = 0
    rejected: int = 0
    proven_date_order: DateOrder | None = None
    refusal: RefusedFile | OSError | None = None


def check(folder: PlantFolder) -> int:
    plant = folder.read_plant()
    out.print(f"{folder.config} is valid.")
    verdicts: list[_Verdict] = []
    for source in plant.sources:
        files = find_logs(folder.root, source)
        if files or source not in DEFAULT_SOURCES:
            out.print(f"\n{source.kind} from {source.path}", style="bold")
            verdicts += _check_source(files, source, plant)
    for finding in unread_logs(folder.root, plant.sources):
        out.print(f"\n{finding.severity}: {finding.message}", style="yellow")
    if not verdicts:
        paths = ", ".join(dict.fromkeys(source.path for source in plant.sources))
        out.print(f"\nNo log was found in {paths or 'any source'}.")
        return 0
    refused = sum(verdict.refusal is not None for verdict in verdicts)
    out.print(
        f"\nA refresh would load {_counted(sum(v.loaded for v in verdicts), 'row')}, reject "
        f"{_counted(sum(v.rejected for v in verdicts), 'row')} and refuse "
        f"{_counted(refused, 'file')}. Nothing was written."
    )
    return 1 if refused else 0


def _check_source(files: dict[str, Path], source: Source, plant: Plant) -> list[_Verdict]:
    if not files:
        out.print("  No file matches this path.", style="yellow")
    with out.status("Reading"):
        verdicts = {name: _verdict(name, path, source, plant) for name, path in files.items()}
        order = agreed_order(verdict.proven_date_order for verdict in verdicts.values())
        for name, verdict in verdicts.items():
            if isinstance(verdict.refusal, AmbiguousDates) and order:
                verdicts[name] = _verdict(name, files[name], source, plant, order)
    described: tuple[str, ...] = ()
    for name, verdict in verdicts.items():
        headline, *details = verdict.lines
        out.print(f"  {name}: {headline}", style="red" if verdict.refusal else None)
        if verdict.description and verdict.description != described:
            described = verdict.description
            details = [*described, *details]
        for line in details:
            out.print(f"    {line}")
    return list(verdicts.values())


def _verdict(
    name: str, path: Path, source: Source, plant: Plant, date_order: DateOrder | None = None
) -> _Verdict:
    try:
        reading = read_log(
            path, source, plant, name=name, now=datetime.now(UTC), date_order=date_order
        )
    except (RefusedFile, OSError) as refusal:
        return _Verdict([f"refused: {refusal}"], refusal=refusal.with_traceback(None))
    rejected = reading.rejected
    headline = f"{_counted(reading.rows_loaded, 'row')} to load, {rejected.height:,} rejected"
    if reading.rows_filtered:
        headline += f", {reading.rows_filtered:,} filtered out"
    lines = [headline, *_contents(reading, source, zone_named(plant.plant.timezone))]
    lines += [f"{finding.severity}: {finding.message}" for finding in reading.findings]
    examples = rejected.unique("reason", keep="first", maintain_order=True).head(_MOST_REJECTED)
    for line, reason, text in examples.select("line_number", "reason", "row_text").iter_rows():
        lines += [f"line {line}: {reason}", f"  {text[:150]!r}"]
    if rejected.height > examples.height:
        lines.append(f"and {_counted(rejected.height - examples.height, 'more rejected row')}")
    return _Verdict(
        lines, reading.description, reading.rows_loaded, rejected.height, reading.proven_date_order
    )


def _contents(reading: Reading, source: Source, zone: ZoneInfo) -> list[str]:
    """Enough of the rows for a person to see if they were misread."""
    rows = reading.rows
    if rows.is_empty():
        return []
    owner, time = source.log.owner, source.log.time
    first, last = (
        f"{moment.astimezone(zone):%d %b %Y %H:%M}"
        for moment in rows.select(first=pl.col(time).min(), last=pl.col(time).max()).row(0)
    )
    names = rows[owner].unique().cast(pl.String).sort().to_list()
    listed = ", ".join(names[:_MOST_NAMES]) + (", ..." if len(names) > _MOST_NAMES else "")
    if "state" in rows:
        totals = [f"{n:,} {state}" for state, n in rows["state"].value_counts(sort=True).rows()]
    elif source.cumulative:
        totals = [f"counter readings from {rows['count'].min()!s} to {rows['count'].max()!s}"]
    else:
        summed = [name for name in ("passed", "failed", "count") if name in rows]
        totals = [f"{name} {rows[name].sum():,.10g}" for name in summed]
    return [f"{first} to {last}; {', '.join(totals)}", f"{_counted(len(names), owner)}: {listed}"]


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
