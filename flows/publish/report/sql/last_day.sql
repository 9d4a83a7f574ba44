-- The last day on which a machine had planned time, and its extent in seconds since the epoch.
select
    day, epoch(min(start_time)) as first_second, epoch(max(end_time)) as last_second,
    count(distinct machine) as machines
from timeline
where day = (
    select max(day) from timeline where state not in ('no_data', 'planned_stop')
        and reason is distinct from '(less untimed losses)')
group by day
