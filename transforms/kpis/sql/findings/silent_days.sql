-- One row for each machine that passes for running, with no row at all, on more working days in a
-- row than chance explains. Chance is judged by its other days: how often they have a stop.
with days as (
    select machine_id, day, sum(failures + micro_stops + starvations + setups + idles) as stops,
        sum(running_us) > 0
            and sum(down_us + setup_us + blocked_us + starved_us + idle_us) = 0 as is_quiet
    from machine_sums semi join reaches using (machine_id)
    where is_scheduled and day between $window_start and $as_of
    group by all having sum(logged_us) > 0
),

numbered as (
    select *, count(*) filter (not is_quiet) over (partition by machine_id order by day) as run,
        count(*) over own as all_days, count(*) filter (is_quiet) over own as quiet_days,
        sum(stops) over own as all_stops,
        bool_and(is_quiet) over (partition by day) as is_quiet_for_all
    from days window own as (partition by machine_id)
),

-- Over the whole plant, chance may raise one false alarm in ten windows.
unlikely as (
    select machine_id, min(day) as first_quiet, max(day) as last_quiet, count(*) as n,
        all_stops / (all_days - n) as usual
    from numbered where is_quiet and all_days - quiet_days >= 2
    group by machine_id, run, all_days, quiet_days, all_stops
    having greatest(exp(-usual), (quiet_days - n) / (all_days - n)) ** n
            * (select count(*) from days) < 0.1
        and not ($has_empty_days and bool_and(is_quiet_for_all))
),

bounded as (
    select machine_id, machine, first_quiet, n, usual, min(start) as since, max("end") as until
    from unlikely join logged_machines using (machine_id) join window_periods using (calendar_id)
    where is_scheduled and day between first_quiet and last_quiet
    group by all
)

select 'warning' as severity, 'silent_days' as topic, machine as subject, sum(n) as value,
    format('{} has no row on {} working day(s), the first on {}, which count as running '
        || 'throughout. On other days it stops {:.1f} times. If its collector was down or an '
        || 'export is missing, add the rows, or a row of no_data for that time.',
        machine, sum(n)::bigint, min(first_quiet)::varchar, max(usual)) as message
from bounded
where not exists (
    from states_rows
    where subject_id = machine_id and start < until and coalesce("end", start + 1) > since
)
group by machine
