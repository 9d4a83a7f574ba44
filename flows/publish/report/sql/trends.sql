-- One row for each line and measure, with its logged days of the last year and their values.
-- Where many stops have no length, efficiency has none: the days that are left would be the good ones.
with days_of_lines as (
    select
        line, day,
        if(bool_or(incomplete_shifts > 0 and up_minutes is null), null,
            sum(up_minutes) / nullif(sum(up_minutes + down_minutes), 0)) as efficiency,
        sum(passed) / nullif(sum(passed + failed), 0) as qualified_rate,
        sum(oee * planned_minutes) / sum(if(oee is not null, planned_minutes, null)) as oee,
        avg(bool_or(incomplete_shifts > 0 and up_minutes is null)::int) over (partition by line)
            as untimed_share
    from station_days
    where day > (select as_of - 366 from plant)
    group by line, day
)

select
    line, measure, max(day) as last_day,
    list(day::varchar order by day) as days, list(round(share, 7) order by day) as shares
from days_of_lines unpivot (share for measure in (efficiency, qualified_rate, oee))
where measure <> 'efficiency' or untimed_share <= 0.1
group by line, measure
order by list_position(['efficiency', 'qualified_rate', 'oee'], measure)
