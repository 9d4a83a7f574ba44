-- One row for each line, shift and cause of its pacing station's planned time not spent running,
-- from $since on. Reasons that differ only in case are one within a day.
with losses as (
    from loss_sums
    union all by name
    select station_id, day, shift, station_id as cause_station_id, state, reason_id, us
    from total_sums join logged_machines using (machine_id) join station_ids using (station)
    join state_names using (state)
    where shift is not null and state_name not in ('planned_stop', 'no_data')
),

paced as (
    select line, day, shift, pacing_station, cause_station_id, state, reason_id, starved_by_id, us
    from losses join station_ids using (station_id)
    join pacing_stations using (day) where station = pacing_station and day >= $since
),

worded as (
    select
        line, day, shift, pacing_station, station, us, logged_group,
        coalesce(state_name, 'planned_stop') as state,
        state_name is null or state_name not in ('blocked', 'starved') or starved_by is not null
            as is_traced,
        coalesce(nullif(concat_ws(': ', starved_by, logged_reason), ''), case
            when state_name is null then '(not scheduled)'
            when state_name = 'planned_stop' then '(planned stop)'
            when not is_traced then '(untraced)'
            else '(no reason)'
        end) as reason
    from paced
    join station_ids on station_id = cause_station_id
    left join state_names using (state)
    left join reason_names using (reason_id)
    left join feeder_names using (starved_by_id)
),

spelled as (
    select * replace (min(reason) over (partition by line, day, lower(reason)) as reason) from worded
)

select
    line, day, shift, station, state, reason, pacing_station, min(logged_group) as reason_group,
    bool_and(is_traced) as is_traced, if(count(us) = count(*), sum(us), null)::bigint as us
from spelled group by all
