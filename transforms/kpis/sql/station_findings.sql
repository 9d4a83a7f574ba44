-- One row for each finding about a station's units in the window.
with days as (
    from kpi_station_days where day between $window_start and $as_of
),

too_fast as (
    select
        station,
        count(*) filter (
            ideal_minutes * coalesce(passed / nullif(passed + failed, 0), default_qualified_rate)
                > planned_minutes * (1 + 1e-9) and planned_minutes > 0
        ) as days_over
    from days group by station
),

unmatched as (
    select
        station,
        count(*) filter (running_minutes > 0 and units_made is null) as without_units,
        count(*) filter (units_made > 0 and coalesce(planned_minutes, 0) = 0) as without_time
    from days group by station
),

counted as (
    select
        name, sum(n) filter (event = 'reset') as resets, sum(n) filter (event = 'rebound') as rebounds,
        sum(count) filter (not is_scheduled)::double as unscheduled
    from (from unit_sums union all by name from counter_events) join subjects using (kind, subject_id)
    where day between $window_start and $as_of
    group by name
),

uncounted_machines as (
    select station, machine
    from logged_machines
    where station in (select station from counts_subjects where name <> station)
        and machine not in (select name from counts_subjects)
)

select 'warning' as severity, 'oee_over_100' as topic, station as subject, oee as value,
    format('OEE of {} is over 100 % on {} day(s), and {:.1f} % over the window. Check its '
        || 'rate_per_hour, and whether its counts are cumulative.', station, days_over, 100 * oee)
        as message
from summary join too_fast using (station) where oee > 1 + 1e-9 or (days_over > 0 and oee >= 0)
union all
select 'warning', 'performance_over_100', station, performance,
    format('{} made {:.1f} % of what its rate_per_hour allows in its running time. Check the rate.',
        station, 100 * performance)
from summary where performance > 1.02 and oee <= 1 + 1e-9
union all
select 'warning', 'missing_units', station, without_units,
    format('{} ran on {} day(s) for which no units are logged, so its OEE is too low.',
        station, without_units)
from summary join unmatched using (station) where oee is not null and without_units > 0
union all
select 'warning', 'missing_states', station, without_time,
    format('{} made units on {} day(s) for which no states are logged, so its OEE is too high.',
        station, without_time)
from summary join unmatched using (station) where oee is not null and without_time > 0
union all
select 'warning', 'missing_units', station, null,
    format('{} has no counts while other machines of {} have, so the OEE is too low.',
        machine, station)
from uncounted_machines
union all
select 'info', 'counter_resets', name, resets,
    format('The counter of {} fell back {} time(s), each taken as a reset to zero. If it rolls '
        || 'over instead, set rollover on its source.', name, resets::bigint)
from counted where resets > 0
union all
select 'warning', 'counter_zeros', name, rebounds,
    format('The counter of {} read 0 and then at least as much as before, {} time(s), and all of '
        || 'that counts as newly made. If so, set zeros = "reset" on its source; if 0 stands for a '
        || 'lost reading, set zeros = "missing".', name, rebounds::bigint)
from counted where rebounds > 0
union all
select 'warning', 'unscheduled_units', name, unscheduled,
    format('{:,.0f} units of {} are stamped outside every shift, and enter no OEE.',
        unscheduled, name)
from counted where unscheduled > 0
