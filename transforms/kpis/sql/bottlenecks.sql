-- One row for each station of a line, on each day from $since on when the line has a state log.
with logged as (
    select line, station, day
    from kpi_station_days
    where line is not null and day >= $since and planned_minutes > 0
),

totalled as (
    select distinct line, day
    from total_sums join logged_machines using (machine_id) join state_names using (state)
    where shift is not null and state_name in ('blocked', 'starved') and day >= $since
),

stations as (
    select
        line, day, station, position, waits, logged.station is not null as is_logged,
        coalesce(sole_us, 0) as sole_us, coalesce(shifting_us, 0) as shifting_us,
        max(working_us) over line_day as working_us,
        max(coalesce(sole_us + shifting_us, 0)) over line_day as most_us,
        sum(waits) over line_day as line_waits,
        count(waits) over line_day as compared
    from (select distinct line, day from logged)
    join kpi_stations using (line)
    join station_ids using (station)
    left join logged using (line, station, day)
    left join wait_sums using (station_id, day)
    left join bottleneck_sums using (station_id, day)
    window line_day as (partition by line, day)
),

uncompared as (
    select line, day, station as name, position from stations where waits is null
    union
    select line, day, 'feeder ' || starved_by, null
    from cause_sums join logged_machines using (machine_id) join feeder_names using (starved_by_id)
    where fed_station is not null and day >= $since
),

left_out as (
    select line, day, 'Compared without ' || string_agg(name, ', ' order by position, name) as caveat
    from uncompared group by all
),

judged as (
    select *, case
        when totalled.line is not null then 'Waits are given as totals, without their times'
        when waits is null and not is_logged then 'It has no state log on this day'
        when waits is null then 'Its log does not tell when it is blocked or starved'
        when compared = 1 then 'No other station has a log of its waits'
        when line_waits = 0 then 'No station logged a wait'
        when working_us = 0 then 'No station was active'
    end as obstacle
    from stations left join totalled using (line, day) left join left_out using (line, day)
)

select
    line, day, station,
    if(obstacle is null, sole_us / working_us, null) as sole_share,
    if(obstacle is null, shifting_us / working_us, null) as shifting_share,
    if(obstacle is null, sole_us + shifting_us = most_us, null) as is_main,
    working_us / 60e6 as active_minutes,
    coalesce(obstacle, caveat) as note
from judged
