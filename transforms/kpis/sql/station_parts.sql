-- One row for each machine's shift and each product's units in a shift, to be summed by station.
-- A station that is never inspected has its declared qualified rate, or 1, on every day.
with counted_days as (
    select station, day, 0 * max(ideal_minutes) as no_minutes
    from station_units where units_made is not null group by all
),

-- A shift without units, on a day with some, made none.
times as (
    select
        shifts.* exclude (line, units_made),
        if(is_scheduled and counted_days.day is not null, 0, null) as units_made,
        if(is_scheduled, no_minutes, null) as ideal_minutes
    from kpi_machine_shifts as shifts left join counted_days using (station, day)
),

parts as (
    from times
    union all by name
    from station_units
)

select
    parts.*, line, rate_per_hour,
    case when inspected.station is null then coalesce(declared_qualified_rate, 1) end
        as default_qualified_rate
from parts
join kpi_stations using (station)
left join inspected_stations as inspected using (station)
