"""Sources that have no files, or have gone quiet."""

from collections.abc import Iterator
from datetime import datetime, timedelta

import polars as pl

from ....schemas.findings import Finding
from ....schemas.plant import Plant
from ....schemas.sources import DEFAULT_SOURCES
from ....transforms.instants import MINUTE, microseconds, moment
from ....transforms.kpis.calendar import Calendars, today
from ....transforms.zones import zone_named
from ...warehouse.record.calendars import stored_calendars
from ...warehouse.record.sources import stored_sources
from ...warehouse.store import Warehouse

_LONG_OPEN_ROW_HOURS = 24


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


def of_sources(warehouse: Warehouse, plant: Plant, now: datetime) -> Iterator[Finding]:
    """The only findings that depend on the time. The context must be defined."""
    sources = stored_sources(warehouse)
    zone = zone_named(plant.plant.timezone)
    this_day = today(plant, now)
    fresh_from = _fresh_from(stored_calendars(warehouse, plant), now)
    lost = dict(warehouse.rows("select source_id, message from lost_folders"))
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
        if source_id in lost:
            yield Finding("lost_folder", "error", source.path, lost[source_id])
        if not is_configured:
            message = (
                f"plant.toml no longer lists this {source.kind} source. Its rows still count; "
                "`plantkpi forget` takes a file's rows out."
            )
            yield Finding("retired_source", "info", source.place, message)
        elif newest is None and not files and source not in DEFAULT_SOURCES:
            message = f"No {source.kind} log matches this path. Check it in plant.toml."
            yield Finding("no_files", "warning", source.place, message)
        elif calendar_ids and newest < max(fresh_from.get(each, 0) for each in calendar_ids):
            message = (
                f"The {source.kind} logs end on {moment(newest).astimezone(zone):%Y-%m-%d %H:%M}. "
                "Check that the export still runs, or raise stale_after_days."
            )
            days = (this_day - moment(newest).astimezone(zone).date()).days
            yield Finding("stale_logs", "warning", source.place, message, days)

    unlimited = [key for key, source in sources.items() if source.max_silence_minutes is None]
    for machine, hours in warehouse.rows(
        f"""
        with last_rows as (
            select machine, (reaches."end" - start) / {60 * MINUTE} as hours,
                rows."end" > start as has_ended, loads.source_id
            from reaches join logged_machines using (machine_id)
            join states_rows rows using (start) join loads using (load_id)
            where subject_id = machine_id and reaches.source_id = -loads.source_id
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
