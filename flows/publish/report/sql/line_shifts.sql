-- One row for each shift of a line's last few days, with its three costliest stops. As in the
-- forecast, the demand is for the hours of the station that counts, if that logs its states.
with recent as (
    select line_shifts.*, machine_count
    from line_shifts left join stations on station = pacing_station
    where day between (select window_start from plant) and (select as_of from plant)
    qualify dense_rank() over (
        partition by line_shifts.line, planned_minutes > unlogged_minutes or good_units > 0
        order by day desc) <= 7
),

hours as (
    select
        recent.line, day, shift, avg(machines.planned_minutes) / 60 as hours,
        max(no_data_minutes / (machines.planned_minutes + no_data_minutes)) as unlogged_share
    from recent join machine_shifts as machines using (line, day, shift)
    where station in (counting_station, pacing_station) and machines.planned_minutes > 0
    group by recent.line, day, shift, station, counting_station
    qualify row_number() over (
        partition by recent.line, day, shift order by station is distinct from counting_station) = 1
),

stops as (
    select
        line, day, shift,
        list({'station': station, 'state': state, 'reason': left(reason, 120),
                'minutes': minutes / machine_count}
            order by minutes desc nulls last, station, state, reason) filter (is_traced)[:3] as stops,
        bool_or(minutes is null) as has_untimed_stops
    from line_shift_losses join recent using (line, day, shift)
    where minutes is distinct from 0
    group by line, day, shift
)

select
    line, day, shift, crew, good_units, oee, productive_minutes, planned_minutes, stops,
    has_untimed_stops, planned_minutes > unlogged_minutes as has_states,
    coalesce(hours, if(shift <> 'all', nullif(planned_minutes, 0) / machine_count / 60, null)) as hours,
    shift <> 'all' and coalesce(unlogged_share > 0.1, unlogged_minutes = 0) as is_partial
from recent left join hours using (line, day, shift) left join stops using (line, day, shift)
