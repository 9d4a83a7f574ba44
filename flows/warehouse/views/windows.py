"""The window of sums that the engines take."""

from dataclasses import replace
from datetime import date
from typing import Any

from ....schemas.plant import Plant
from ....schemas.shifts import ROUND_THE_CLOCK
from ....transforms.kpis.statements import statement
from ....transforms.kpis.sums import FULL_SPEED
from ....transforms.kpis.timeline import CODES
from ....transforms.studies.estimate.incomplete import with_known_times
from ....transforms.studies.window import Window
from ..store import Warehouse
from .context import define_units, window_start
from .line_cycles import define_line_cycles
from .plans import schedules
from .shift_logs import shift_logs

_IN_WINDOW = "line is not null and day between $first and $last"
_PLANNED_US = "running_us + blocked_us + starved_us + idle_us + down_us + setup_us"
_WORKING_US = "greatest(us - break_us - floating_break_us, 0)"
_USUAL_SHIFTS = f"""
    select line, median({_WORKING_US}) / 60e6
    from (select distinct line, calendar_id from kpi_stations) join calendar using (calendar_id)
    where is_scheduled and shift <> '{ROUND_THE_CLOCK}' and day between $first and $last
    group by line
"""
# The row without units asks for each station's rate for all products.
_MIX = """
    select line, day, product, sum(good_units::decimal(24, 6)) as units
    from line_output group by all having units > 0
    union all
    select distinct line, $last, null, 0 from kpi_stations where line is not null
"""
_QUERIES = {
    "machines": rf"""
        select line, station, machine, day, sum(columns('^(.*)_us$')) / 60e6 as '\1_minutes',
            sum(columns('^(failures|micro_stops|setups|idles)$'))::bigint
        from machine_sums join logged_machines using (machine_id)
        where {_IN_WINDOW} and is_scheduled
        group by line, station, machine, day having sum({_PLANNED_US}) > 0
    """,
    "starvations": f"""
        select line, station, day, coalesce(text, '') as starved_by,
            sum(us) / 60e6 as starved_minutes, sum(source_stretches)::bigint as starvations
        from cause_sums join logged_machines using (machine_id)
        left join labels on label_id = starved_by_id
        where {_IN_WINDOW} and state = {CODES["starved"]} group by all
    """,
    "starvation_lengths": f"""
        select line, station, day, text as starved_by, us / 60e6 as minutes
        from feeder_starvations join logged_machines using (machine_id)
        join labels on label_id = starved_by_id
        where {_IN_WINDOW}
    """,
    "inspections": f"""
        select line, station, day, coalesce(
            sum(columns('^(rework_)?(passed|failed)$|reworked')::decimal(24, 6)), 0)::double
        from station_units join kpi_stations using (station)
        where {_IN_WINDOW} and passed is not null group by line, station, day
    """,
    "capacity": f"""
        select line, station, day, start, "end", up / {FULL_SPEED} as machines_up
        from capacity_steps join station_ids using (station_id) join kpi_stations using (station)
        where {_IN_WINDOW}
    """,
    "losses": f"""
        select line, station, day, coalesce(sum(row_count) filter (is_total), 0) as totals,
            coalesce(sum(row_count) filter (us is null), 0) as untimed,
            count(*) filter (stops is null and state = {CODES["down"]}) as uncounted,
            count(*) filter (stops is null and state > {CODES["down"]}) as uncounted_others
        from total_sums join logged_machines using (machine_id)
        where {_IN_WINDOW} and shift is not null group by all
    """,
    "output": f"""
        with planned as (
            select station, day, shift, sum({_PLANNED_US}) / 60e6 / count(*) as logged_minutes
            from machine_sums join logged_machines using (machine_id)
            where {_IN_WINDOW} and day >= first_day group by all having logged_minutes > 0
        ),
        units as (
            select station, day, shift, sum(units_made::decimal(24, 6)) as units_made,
                sum((passed + rework_passed)::decimal(24, 6)) as good_units
            from station_units group by all
        )
        select line, station, day, shift, units_made, good_units,
            coalesce(logged_minutes, 0) as logged_minutes, {_WORKING_US} / 60e6 as working_minutes
        from units full join planned using (station, day, shift)
        join kpi_stations using (station) join calendar using (calendar_id, day, shift)
        where {_IN_WINDOW} and calendar.is_scheduled
    """,
}


def line_windows(warehouse: Warehouse, plant: Plant, as_of: date) -> dict[str, Window]:
    """Each line's window. The context must be defined up to `as_of` or later."""
    nothing = Window.empty(as_of)
    if not plant.lines:
        return {}
    days = {"first": window_start(plant, as_of), "last": as_of}
    define_units(warehouse, *days.values())
    define_line_cycles(warehouse, plant, _MIX, last=as_of)
    usual = dict(warehouse.rows(_USUAL_SHIFTS, **days))
    logs = shift_logs(warehouse, plant, *days.values())
    parts: dict[str, dict[str, Any]] = {
        line: {
            "shift_minutes": usual.get(line) or nothing.shift_minutes,
            "shift_logs": logs[line],
            "schedule": schedule,
        }
        for line, schedule in schedules(warehouse, plant, logs, *days.values()).items()
    }
    frames = {name: warehouse.frame(query, **days) for name, query in _QUERIES.items()}
    frames["rates"] = warehouse.frame(statement("window_rates"))
    for name, frame in frames.items():
        schema = getattr(nothing, name).schema
        frame = frame.select(schema.names()).cast(schema)
        for (line,), rows in frame.partition_by("line", as_dict=True).items():
            parts[line][name] = rows.sort(rows.columns[1:])
    return {line: with_known_times(replace(nothing, **frames)) for line, frames in parts.items()}
