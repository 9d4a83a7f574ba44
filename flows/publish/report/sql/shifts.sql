-- One row for each shift of an area's last logged day, with the sums over its stations. Of a day
-- that has only just begun, the day before comes too.
with worked as (
    from station_shifts where is_scheduled
    -- A line that only counts has no station's row for a shift that made nothing.
    union all by name
    select line, day, shift, shift_key from line_shifts
),

sums as (
    select
        line, day, shift, min(start_time) as opens, max(end_time) as closes,
        string_agg(distinct worked.crew, '+' order by worked.crew) as crews,
        coalesce(sum(planned_minutes), 0) as logged_minutes,
        coalesce(sum(no_data_minutes), 0) as no_data_minutes,
        sum(units_made) as units_made, nullif(sum(passed + failed), 0) as inspected,
        sum(passed) / nullif(sum(passed + failed), 0) as qualified_rate,
        if(bool_or(incomplete_shifts > 0 and down_minutes is null) or logged_minutes = 0, null,
            sum(down_minutes)) as down_time,
        if(down_time is null, null, sum(up_minutes) / nullif(sum(up_minutes + down_minutes), 0))
            as efficiency,
        if(bool_or(incomplete_shifts > 0 and failures is null) or logged_minutes = 0, null,
            sum(failures)) as failures,
        if(count(setup_minutes) < count(planned_minutes), null, nullif(sum(setup_minutes), 0))
            as setup_time,
        if(count(running_minutes) < count(planned_minutes), null,
            sum(running_minutes) / nullif(logged_minutes, 0)) as running_share,
        sum(productive_minutes) / nullif(sum(planned_minutes) filter (oee is not null), 0)
            as stations_oee,
        logged_minutes > 0 or coalesce(sum(units_made) > 0 or inspected > 0, false) as has_rows
    from worked left join shifts using (day, shift, shift_key)
    where day between (select window_start from plant) and (select as_of from plant)
    group by line, day, shift
),

logged_days as (
    select
        line, day, row_number() over latest as age,
        sum(logged_minutes) < sum(no_data_minutes)
            and sum(logged_minutes) < lead(sum(logged_minutes)) over latest / 2 as has_just_begun
    from sums group by line, day having bool_or(has_rows)
    window latest as (partition by line order by day desc)
),

shown as (
    select line, day from logged_days
    qualify age <= 1 + (bool_or(age = 1 and has_just_begun) over (partition by line) is true)::int
)

select
    sums.* exclude (opens, closes),
    -- A shift without rows made nothing, unless the logs have not reached it yet.
    sums.day < (select as_of from plant) and logged_minutes + no_data_minutes = 0
        or bool_or(has_rows) over later and no_data_minutes = 0 or has_rows as is_logged,
    closes > (select refreshed_at from plant) as is_running
from sums semi join shown on shown.line is not distinct from sums.line and shown.day = sums.day
window later as (partition by line, day order by opens desc)
order by day, opens, shift
