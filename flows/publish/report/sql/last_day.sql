-- The latest of the machines' last days with planned time, and its extent in seconds since the
-- epoch. A day that is known only by its totals has no clock times to draw.
with days as (
    select
        machine, day,
        bool_or(state <> 'running') or not bool_or(reason is not distinct from '(less untimed losses)')
            as is_clocked
    from timeline where state not in ('no_data', 'planned_stop')
    group by machine, day
    qualify day = max(day) over (partition by machine)
)

select
    day, epoch(min(start_time)) as first_second, epoch(max(end_time)) as last_second,
    count(distinct machine) as machines
from timeline
where day = (select max(day) from days where is_clocked)
group by day
