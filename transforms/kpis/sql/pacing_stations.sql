-- One row for each line and day, with the station that needs longest for the day's products, all
-- its machines together. Of equals, or where none has a rate, it is the one that ran longest.
with paces as (
    select
        line, day, station,
        sum((units * cycle)::decimal(38, 12))
            / nullif(sum(units::decimal(24, 6)) filter (cycle is not null), 0) as cycle
    from line_cycles group by all
)

select line, day, station as pacing_station, machine_count, calendar_id
from paces join kpi_stations using (line, station)
left join (select station, day, running_minutes from kpi_station_days) using (station, day)
qualify row_number() over (
    partition by line, day
    order by round(ln(nullif(cycle, 0) / machine_count), 6) desc nulls last,
        running_minutes / machine_count desc nulls last, position) = 1
