-- One row for each machine's day and each shift's units from $first_day on, to be summed by station and day.
-- A station that is never inspected has its declared qualified rate, or 1, on every day.
with parts as (
    select * exclude (line, units_made) from kpi_machine_days
    union all by name
    from station_units where day >= $first_day
)

select
    parts.*, line, rate_per_hour,
    case when inspected.station is null then coalesce(declared_qualified_rate, 1) end
        as default_qualified_rate
from parts
join kpi_stations using (station)
left join inspected_stations as inspected using (station)
