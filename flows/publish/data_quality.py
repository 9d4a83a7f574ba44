"""`data_quality`: what is odd about the data. Each check is a query and a sentence."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict
from datetime import date, datetime, timedelta

import polars as pl

from ...schemas.catalog.checks import empty
from ...schemas.catalog.ledger import DATA_QUALITY
from ...schemas.findings import Finding
from ...schemas.plant import Plant
from ...schemas.section import nearest
from ...schemas.sources import DEFAULT_SOURCES
from ...transforms.kpis.calendar import Calendars, today
from ...transforms.kpis.instants import MINUTE, microseconds, moment
from ...transforms.kpis.statements import statement
from ...transforms.reading.date_outliers import FAR
from ...transforms.zones import zone_named
from ..warehouse.calendars import stored_calendars
from ..warehouse.context import window_start
from ..warehouse.sources import stored_sources
from ..warehouse.store import Warehouse

_GRAVEST_FIRST = pl.Enum(["error", "warning", "info"])
_LONG_OPEN_ROW_HOURS = 24


def data_quality(
    warehouse: Warehouse,
    plant: Plant,
    as_of: date,
    now: datetime,
    snapshot: Mapping[str, pl.DataFrame],
    others: Iterable[Finding],
) -> pl.DataFrame:
    """The context and the day tables must be defined."""
    window = {"window_start": window_start(plant, as_of), "as_of": as_of}
    found = [*others, *_of_sources(warehouse, plant, now), *_unknown_names(warehouse, plant)]
    schema = empty(DATA_QUALITY).drop("finding").schema
    parts = [
        pl.DataFrame([asdict(finding) for finding in found], schema=schema),
        warehouse.frame(statement("file_findings"), far=FAR),
        warehouse.frame(statement("machine_findings"), **window),
        warehouse.frame(statement("overlap_findings"), **window),
        warehouse.frame(
            statement("station_findings"), summary=snapshot["station_summary"], **window
        ),
    ]
    sources = stored_sources(warehouse)
    if rows := [(key, s.path, s.gaps) for key, s in sources.items() if s.gaps != "no_data"]:
        filled = pl.DataFrame(rows, schema=["source_id", "path", "gaps"], orient="row")
        parts.append(warehouse.frame(statement("gap_findings"), filled=filled, **window))
    return (
        pl.concat(part.select(schema.names()).cast(schema) for part in parts)
        .unique()
        .sort(pl.col("severity").cast(_GRAVEST_FIRST), "topic", "subject", "message")
        .with_row_index("finding", offset=1)
    )


def _fresh_from(calendars: Calendars, now: datetime) -> dict[int, int]:
    """For each calendar, the start of its last `stale_after_days` finished working days."""
    days, this_day = calendars.plant.plant.stale_after_days, today(calendars.plant, now)
    recent = calendars.periods(this_day - timedelta(days=30 + 7 * days), this_day)
    finished = (
        recent.filter("is_scheduled")
        .group_by("calendar_id", "day")
        .agg(pl.col("start").min(), pl.col("end").max())
        .filter(pl.col("end") < microseconds(now))
    )
    starts = finished.group_by("calendar_id").agg(pl.col("start").top_k(days).min())
    return dict(starts.drop_nulls().iter_rows())


def _of_sources(warehouse: Warehouse, plant: Plant, now: datetime) -> Iterator[Finding]:
    sources = stored_sources(warehouse)
    zone = zone_named(plant.plant.timezone)
    this_day = today(plant, now)
    fresh_from = _fresh_from(stored_calendars(warehouse, plant), now)
    for source_id, is_configured, files, newest, calendar_ids in warehouse.rows(
        """
        select source_id, is_configured,
            (select count(*) from found_files where found_files.source_id = sources.source_id),
            (select max(newest) from spans join loads using (load_id)
                where loads.source_id = sources.source_id and row_count > 0),
            (select list(distinct calendar_id) from spans join loads using (load_id)
                join subjects using (kind, subject_id) where loads.source_id = sources.source_id)
        from sources
        """
    ):
        source = sources[source_id]
        if not is_configured:
            message = (
                f"plant.toml no longer lists this {source.kind} source. Its rows still count; "
                "`plantkpi forget` takes a file's rows out."
            )
            yield Finding("retired_source", "info", source.path, message)
        elif newest is None and not files and source not in DEFAULT_SOURCES:
            message = f"No {source.kind} log matches this path. Check it in plant.toml."
            yield Finding("no_files", "warning", source.path, message)
        elif calendar_ids and newest < max(fresh_from.get(each, 0) for each in calendar_ids):
            message = (
                f"The {source.kind} logs end on {moment(newest).astimezone(zone):%Y-%m-%d %H:%M}. "
                "Check that the export still runs, or raise stale_after_days."
            )
            days = (this_day - moment(newest).astimezone(zone).date()).days
            yield Finding("stale_logs", "warning", source.path, message, days)

    unlimited = [key for key, source in sources.items() if source.max_silence_minutes is None]
    for machine, hours in warehouse.rows(
        f"""
        with last_rows as (
            select machine, (reaches."end" - start) / {60 * MINUTE} as hours,
                rows."end" > start as has_ended, loads.source_id
            from reaches join logged_machines using (machine_id)
            join states_rows rows using (start) join loads using (load_id)
            where subject_id = machine_id and reaches.source_id = 0
                and hours > {_LONG_OPEN_ROW_HOURS}
                and list_contains($unlimited::integer[], loads.source_id)
        )
        select distinct machine, hours from last_rows group by machine, hours, source_id
        having count(has_ended) < count(*) and not coalesce(bool_or(has_ended), false)
        """,
        unlimited=unlimited,
    ):
        message = (
            f"{machine} has not reported for {hours:,.0f} hours, and is taken to have stayed in "
            "its last state. Set max_silence_minutes on its source to count such time as no_data."
        )
        yield Finding("silent_machine", "warning", machine, message, hours)


def _unknown_names(warehouse: Warehouse, plant: Plant) -> Iterator[Finding]:
    stations = [station for line in plant.lines for station in line.stations]
    if not stations:
        return
    listed = [name for station in stations for name in (*station.machines, station.name)]
    for name, kinds in warehouse.rows(
        "select name, string_agg(kind, ' and ' order by kind) from subjects "
        "where line is null group by name"
    ):
        hint = nearest(name, listed)
        message = f"'{name}' is in the {kinds} logs, but no line lists it, so no engine uses it."
        if hint:
            message += f" Is it '{hint}'?"
        yield Finding("unknown_name", "warning", name, message)
    for (machine,) in warehouse.rows(
        "select machine from listed anti join logged_machines using (machine) "
        "where exists (from logged_machines)",
        listed=pl.DataFrame({"machine": [m for station in stations for m in station.machines]}),
    ):
        message = f"plant.toml lists {machine}, but no state log names it."
        yield Finding("silent_machine", "warning", machine, message)
