-- One row for each machine and shift, from the machine's first day with data to $as_of.
-- Unscheduled time is kept up to $last_day. Days before $first_day are left out.
with grid as (
    select machine_id, machine, line, station, calendar.*
    from logged_machines
    join calendar using (calendar_id)
    where day between greatest(first_day, $first_day) and $last_day and (day <= $as_of or not is_scheduled)
),

counted as (
    select name as machine, day, shift, sum(count)::double as counted
    from unit_sums join counts_subjects using (kind, subject_id)
    where day >= $first_day
    group by all
),

-- Where only good units are counted, the station's failed ones are shared among its machines.
with_failed as (
    select station, day, shift, sum(units_made::decimal(24, 6)) / sum(counted::decimal(24, 6)) as factor
    from station_units where is_scheduled group by all having sum(counted) > 0
),

-- A shift that no row has touched has no stored sums.
filled as (
    select
        machine, grid.day, grid.shift, line, station, shift_key, grid.is_scheduled,
        coalesce(columns('^(running|blocked|starved|idle|down|setup|micro_stop)_us$'), 0),
        coalesce(planned_stop_us, break_us) as planned_stop_us,
        coalesce(no_data_us, us - break_us) as no_data_us,
        coalesce(columns('^(failures|micro_stops|starvations)$'), 0)
    from grid left join (from machine_sums where day >= $first_day) using (machine_id, day, shift)
),

totalled as (
    select
        *,
        running_us + blocked_us + starved_us + idle_us as up_us,
        up_us + down_us + setup_us as planned_us
    from filled
),

-- The states in which the length, or the number, of some stops is not known.
lacking as (
    select
        machine, day, shift,
        coalesce(list(state_name) filter (us is null), []) as untimed,
        coalesce(list(state_name) filter (stops is null), []) as uncounted
    from total_sums join logged_machines using (machine_id) join state_names using (state)
    where day >= $first_day and (us is null or (stops is null and state_name in ('down', 'starved')))
    group by all
),

known as (
    select
        totalled.* replace (
            if(len(untimed) > 0, null, running_us) as running_us,
            if(list_has_any(untimed, ['down', 'setup', 'planned_stop', 'no_data']), null, up_us)
                as up_us,
            if('blocked' in untimed, null, blocked_us) as blocked_us,
            if('starved' in untimed, null, starved_us) as starved_us,
            if('idle' in untimed, null, idle_us) as idle_us,
            if('down' in untimed, null, down_us) as down_us,
            if('setup' in untimed, null, setup_us) as setup_us,
            if('starved' in uncounted, null, starvations) as starvations,
            if('down' in uncounted, null, failures) as failures,
            if($has_micro_stops and list_contains(untimed || uncounted, 'down'), null, micro_stops)
                as micro_stops,
            if($has_micro_stops and list_contains(untimed || uncounted, 'down'), null, micro_stop_us)
                as micro_stop_us),
        (untimed is not null)::integer as incomplete_shifts
    from totalled left join lacking using (machine, day, shift)
)

select
    machine, day, shift, line, station, shift_key, is_scheduled,
    columns('^(.*)_us$') / 60e6 as '\1_minutes',
    failures, micro_stops, starvations, incomplete_shifts,
    round(counted * coalesce(factor, 1), 6) as units_made
from known
left join counted using (machine, day, shift)
left join with_failed using (station, day, shift)
