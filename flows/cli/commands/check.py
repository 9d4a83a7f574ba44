"""`plantkpi check`: shows how each file will be read, and writes nothing."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from ....schemas.kinds import RATES, SHIFTS, Kind
from ....schemas.plant import Plant
from ....schemas.plant_file import ConfigError
from ....schemas.sources import DEFAULT_SOURCES, DateOrder, Source
from ....schemas.vocabularies import MTCONNECT_CAVEAT
from ....transforms.kpis.rates import RateRow, rates
from ....transforms.phrases import counted
from ....transforms.reading import AmbiguousDates, RefusedFile, read_log
from ....transforms.reading.date_orders import agreed_order
from ....transforms.reading.query import QueryError, QueryJob
from ....transforms.zones import zone_named
from ...folder import PlantFolder
from ...ingest.database.addresses import databases_among
from ...ingest.log_files import find_logs, unread_logs
from ...ingest.parsing import query_failure
from ...ingest.query import run_query
from ...warehouse.record.calendars import calendars_of
from ..log_summary import contents, preview
from ..terminal import out

_MOST_REJECTED = 5


@dataclass(frozen=True)
class _Verdict:
    """What is said about a file. Its rows are not kept: a year of them may not fit in memory."""

    lines: list[str]
    description: tuple[str, ...] = ()
    loaded: int = 0
    rejected: int = 0
    proven_date_order: DateOrder | None = None
    refusal: RefusedFile | OSError | None = None
    # Only of rates and rosters, which may contradict one another. With each row's `origin`.
    rows: pl.DataFrame | None = None
    preview: Sequence[str] = ()


def check(folder: PlantFolder) -> int:
    plant = folder.read_plant()
    rates(plant)
    out.print(f"{folder.config} is valid.")
    verdicts: list[_Verdict] = []
    tables: dict[Kind, list[pl.DataFrame]] = defaultdict(list)
    for source in plant.sources:
        files = find_logs(folder.root, source)
        if files or source not in DEFAULT_SOURCES:
            out.print(f"\n{source.kind} from {source.place}", style="bold")
            with TemporaryDirectory(prefix="plantkpi-", ignore_cleanup_errors=True) as scratch:
                own = _check_source(files, source, plant, Path(scratch))
            tables[source.log] += [verdict.rows for verdict in own if verdict.rows is not None]
            verdicts += own
    _check_agreement(plant, tables)
    for finding in unread_logs(folder.root, plant.sources):
        out.print(f"\n{finding.severity}: {finding.message}", style="yellow")
    if not verdicts:
        paths = ", ".join(dict.fromkeys(source.place for source in plant.sources))
        out.print(f"\nNo log was found in {paths or 'any source'}.")
        return 0
    refused = sum(verdict.refusal is not None for verdict in verdicts)
    out.print(
        f"\nA refresh would load {counted(sum(v.loaded for v in verdicts), 'row')}, reject "
        f"{counted(sum(v.rejected for v in verdicts), 'row')} and refuse "
        f"{counted(refused, 'file')}. Nothing was written."
    )
    return 1 if refused else 0


def _check_agreement(plant: Plant, tables: Mapping[Kind, list[pl.DataFrame]]) -> None:
    """Raises ConfigError if rates or shifts contradict one another, as a refresh would."""
    rate = ("station", "product", pl.col("from").dt.date(), "cycle_seconds", "origin")
    rates(plant, (RateRow(*row) for rows in tables[RATES] for row in rows.select(rate).rows()))
    shift = (pl.col("start", "end").dt.epoch("us"), "shift", "crew", "applies_to", "origin")
    calendars_of(plant, (row for rows in tables[SHIFTS] for row in rows.select(shift).rows()))


def _check_source(
    files: dict[str, Path], source: Source, plant: Plant, scratch: Path
) -> list[_Verdict]:
    databases, files = databases_among(source, files)
    if not files and not databases:
        out.print("  No file matches this path.", style="yellow")
    if {"active", "interrupted"} <= source.state_codes.keys():
        out.print(f"  note: {MTCONNECT_CAVEAT}")
    with out.status("Reading"):
        verdicts: dict[str, _Verdict] = {}
        extracts: dict[str, Path] = {}
        for database in databases:
            from ...ingest.database.sampling import first_extracts

            try:
                extracts |= first_extracts(database, source, scratch)
            except RefusedFile as refusal:
                verdicts[database.name] = _Verdict([f"refused: {refusal}"], refusal=refusal)
        files |= extracts
        for name, path in files.items():
            verdicts[name] = _verdict(name, path, source, plant, name in extracts)
        order = agreed_order(verdict.proven_date_order for verdict in verdicts.values())
        for name, verdict in verdicts.items():
            if isinstance(verdict.refusal, AmbiguousDates) and order:
                verdicts[name] = _verdict(name, files[name], source, plant, name in extracts, order)
    described: tuple[str, ...] = ()
    for name, verdict in verdicts.items():
        headline, *details = verdict.lines
        out.print(f"  {name}: {headline}", style="red" if verdict.refusal else None)
        if verdict.description and verdict.description != described:
            described = verdict.description
            details = [*verdict.preview, *described, *details]
        for line in details:
            out.print(f"    {line}")
    return list(verdicts.values())


def _verdict(
    name: str,
    path: Path,
    source: Source,
    plant: Plant,
    is_extract: bool,
    date_order: DateOrder | None = None,
) -> _Verdict:
    shown = preview(pl.read_parquet(path, glob=False)) if is_extract else []

    def engine(job: QueryJob) -> pl.DataFrame:
        result = run_query(job)
        shown.extend(preview(result))
        return result

    try:
        now = datetime.now(UTC)
        reading = read_log(
            path,
            source,
            plant,
            name=name,
            now=now,
            date_order=date_order,
            engine=None if is_extract else engine,
        )
    except QueryError as error:
        raise ConfigError(query_failure(error, source, name)) from None
    except (RefusedFile, OSError) as refusal:
        return _Verdict([f"refused: {refusal}", *shown], refusal=refusal.with_traceback(None))
    rejected = reading.rejected
    headline = f"{counted(reading.rows_loaded, 'row')} to load, {rejected.height:,} rejected"
    if reading.rows_filtered:
        headline += f", {reading.rows_filtered:,} filtered out"
    lines = [headline, *contents(reading, source, zone_named(plant.plant.timezone))]
    lines += [f"{finding.severity}: {finding.message}" for finding in reading.findings]
    examples = rejected.unique("reason", keep="first", maintain_order=True).head(_MOST_REJECTED)
    for line, reason, text in examples.select("line_number", "reason", "row_text").iter_rows():
        lines += [f"line {line}: {reason}", f"  {text[:150]!r}"]
    if rejected.height > examples.height:
        lines.append(f"and {counted(rejected.height - examples.height, 'more rejected row')}")
    origin = pl.format("{}, line {}", pl.lit(name), "line_number")
    return _Verdict(
        lines,
        reading.description,
        reading.rows_loaded,
        rejected.height,
        reading.proven_date_order,
        preview=shown,
        rows=None if source.log.is_log else reading.rows.with_columns(origin=origin),
    )
