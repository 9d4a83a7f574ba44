"""Each line's logs shift by shift. The window's units and `line_output` must be defined."""

from dataclasses import replace
from datetime import date
from typing import Any

import polars as pl

from ....schemas.plant import Plant
from ....transforms.kpis.timeline import CODES
from ....transforms.studies.shift_logs import ShiftLogs
from ..record.calendars import stored_calendars
from ..store import Warehouse

_IN_WINDOW = "(line is not null or $is_whole_plant) and day between $first and $last"
_QUERIES = {
    "planned": f"from planned_spans join logged_machines using (machine_id) where {_IN_WINDOW}",
    "stops": f"""
        select line, day, machine, state_name as state, logged_reason as reason,
            text as starved_by, start, "end"
        from stop_spans join logged_machines using (machine_id) join state_names using (state)
        left join reason_names using (reason_id) left join labels on label_id = starved_by_id
        where {_IN_WINDOW}
    """,
    "times": f"""
        select line, day, station, machine, shift, running_us / 60e6 as running_minutes,
            (blocked_us + starved_us) / 60e6 as waiting_minutes,
            (down_us + setup_us) / 60e6 as stopped_minutes
        from machine_sums join logged_machines using (machine_id)
        where {_IN_WINDOW} and is_scheduled
    """,
    "units": f"""
        select line, station_units.* replace (if(unrated_units > 0, null, ideal_minutes)
            as ideal_minutes)
        from station_units join kpi_stations using (station) where {_IN_WINDOW} and is_scheduled
    """,
    "machine_units": f"""
        select line, day, name as machine, shift, product, sum(count) as units_made,
            sum((count * cycle)::decimal(38, 12)) as ideal_minutes
        from rated_units join kpi_stations using (station)
        where {_IN_WINDOW} and is_scheduled and count is not null and not is_good_only
            and machine_place <> station_place
        group by all
    """,
    "output": f"select *, counting_station as station from line_output where {_IN_WINDOW}",
    "counted": f"""
        select line, station, day, shift, max(until) as until
        from rated_units join kpi_stations using (station)
        where {_IN_WINDOW} and is_scheduled and not coalesce(is_scrap_log, false) group by all
    """,
    "tallies": f"""
        with lacking as (
            select machine_id, day,
                bool_or(us is null and state = {CODES["down"]}) as is_untimed,
                bool_or(stops is null and state = {CODES["down"]}) as is_uncounted,
                bool_or((us is null or stops is null) and state = {CODES["setup"]}) as lacks_setups
            from total_sums where day between $first and $last group by all
        )
        select line, station, machine, day, sum(running_us) / 60e6 as running_minutes,
            sum(running_us + blocked_us + starved_us + idle_us) / 60e6 as up_minutes,
            sum(no_data_us) / 60e6 as unknown_minutes,
            sum(down_us) filter (is_untimed is not true) / 60e6 as down_minutes,
            sum(micro_stop_us) / 60e6 as micro_stop_minutes, sum(setup_us) / 60e6 as setup_minutes,
            sum(failures) filter (is_uncounted is not true)::bigint as failures,
            sum(micro_stops) filter (is_uncounted is not true)::bigint as micro_stops,
            sum(setups) filter (lacks_setups is not true)::bigint as setups
        from machine_sums join logged_machines using (machine_id)
        left join lacking using (machine_id, day)
        where {_IN_WINDOW} and is_scheduled and day >= first_day
        group by line, station, machine, day
    """,
}


def machine_logs(warehouse: Warehouse, first: date, last: date) -> ShiftLogs:
    """What lasting changes are found from, for all machines, in a line or not."""
    nothing = ShiftLogs.empty()
    frames: dict[str, Any] = {}
    for name in ("tallies", "units", "machine_units"):
        schema = getattr(nothing, name).schema
        frame = warehouse.frame(_QUERIES[name], first=first, last=last, is_whole_plant=True)
        frames[name] = frame.select(*schema).cast(schema)
    return replace(nothing, **frames)


def shift_logs(warehouse: Warehouse, plant: Plant, first: date, last: date) -> dict[str, ShiftLogs]:
    nothing, calendars = ShiftLogs.empty(), stored_calendars(warehouse, plant)
    parts: dict[str, dict[str, Any]] = {line.name: {} for line in plant.lines}
    for name, query in _QUERIES.items():
        schema = getattr(nothing, name).schema
        frame = warehouse.frame(query, first=first, last=last, is_whole_plant=False)
        frame = frame.select("line", *schema).cast(schema)
        for (line,), rows in frame.partition_by("line", as_dict=True, include_key=False).items():
            parts[line][name] = rows.sort(rows.columns)
    logs = {line: replace(nothing, **frames) for line, frames in parts.items()}
    days = pl.concat([f["day"] for each in logs.values() for f in (each.times, each.output)])
    periods = calendars.periods(min(days.unique(), default=last), last)
    for line in plant.lines:
        own = logs[line.name]
        calendar = calendars.of_station(next(iter(own.output["station"]), line.stations[-1].name))
        logs[line.name] = replace(
            own,
            periods=periods.filter(calendar_id=calendar).select(nothing.periods.columns),
            has_calendar=calendars.has_shifts(calendar),
            micro_stop_minutes=plant.plant.micro_stop_minutes,
        )
    return logs
