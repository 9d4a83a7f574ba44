-- One row for each finding about a machine's totals and stops of unknown length in the window.
-- only if: exists (from total_sums)
with losses as (
    select name as machine, state_name, total_sums.*
    from total_sums join state_names using (state)
    join (select distinct subject_id, name from timed_subjects) on subject_id = machine_id
    where day between $window_start and $as_of
),

excess as (
    select machine, sum(excess_us) / 60e6 as minutes, count(distinct day) as days,
        arg_max(day, (excess_us, day)) as example
    from losses where excess_us > 0 and shift is not null group by machine
),

unknown as (
    select
        machine, sum(row_count) filter (us is null)::bigint as untimed,
        min(day) filter (us is null) as first_untimed,
        sum(row_count) filter (stops is null and state_name = 'down')::bigint as uncounted
    from losses where is_total and shift is not null group by machine
),

-- Down time that the totals and a state log both have, in about the same amount.
doubled as (
    select machine, count(*) as shifts, sum(total_us) / 60e6 as minutes,
        sum(down_us - total_us) / 60e6 as logged_minutes
    from (
        select machine, machine_id, day, shift, sum(us) as total_us
        from losses where state_name = 'down' and us > 0 group by all)
    join machine_sums using (machine_id, day, shift)
    where down_us > total_us and not $are_apart
    group by machine
    having count(*) >= 3 and sum(abs(down_us - 2 * total_us)) <= sum(total_us) / 4
),

-- These have no planned time, so their days may lie outside all that is published.
unplaced as (
    select name as machine, sum(row_count)::bigint as n, sum(excess_us) / 60e6 as minutes,
        min(day) as example
    from total_sums
    join (select distinct subject_id, name from timed_subjects) on subject_id = machine_id
    where shift is null
        and (day >= $window_start or machine_id not in (select machine_id from logged_machines))
    group by name
)

select 'warning' as severity, 'totals_over_time' as topic, machine as subject, minutes as value,
    format('The totals of {} are {:,.0f} minutes more than its running time, on {} day(s) such as '
        || '{}. Those minutes are left out. Check duration_unit and the shifts, and whether another '
        || 'log has the same stops. Split a stop that lasts longer than its shift or day.',
        machine, minutes, days, example::varchar) as message
from excess
union all
select 'warning', 'counted_twice', machine, minutes,
    format('In {} shifts, the totals of {} have {:,.0f} down minutes, and its state log has {:,.0f}. '
        || 'They are added up. If they are the same stops, add priority = 1 to the state log. If '
        || 'they are different stops, add priority = 0 to the totals.',
        shifts, machine, minutes, logged_minutes)
from doubled
union all
select 'warning', 'totals_without_time', machine, n,
    format('{:,} row(s) of totals of {}, with {:,.0f} minutes, are left out: it has no planned time '
        || 'in their shift or day, such as on {}. Check that the rows name shifts that it works '
        || 'then; for overtime, add [[shifts]] with its dates. If it has no state log, the source '
        || 'needs gaps = "running".',
        n, machine, minutes, example::varchar)
from unplaced
union all
select 'warning', 'untimed_stops', machine, untimed,
    format('{:,} row(s) of totals of {} have no duration, the first on {}. Its running time, the '
        || 'time of those stops and the figures that need them are empty, and its MTBF is over all '
        || 'planned time. If a column has the time lost, add duration = "..." to the source''s columns.',
        untimed, machine, first_untimed::varchar)
from unknown where untimed > 0
union all
select 'warning', 'uncounted_stops', machine, uncounted,
    format('{:,} row(s) of totals of {} do not say how many stops they stand for, so its failures, '
        || 'MTBF and MTTR are empty. If each row is one stop, add stops = 1 to the source''s '
        || 'constants. If a column has the number, add stops = "..." to its columns.',
        uncounted, machine)
from unknown where uncounted > 0
