-- One row for each roster that ends before the logs do.
-- only if: exists (from shifts_rows)
with rosters as (
    select min(file) filter (is_last) as file, max("end") as roster_end,
        count(distinct start // 86400000000) as days,
        (max(start) - min(start)) // 86400000000 + 1 as span
    from (
        select *, "end" = max("end") over (partition by source_id) as is_last
        from shifts_rows join loads using (load_id))
    group by source_id
),

ends as (
    select file, days, span, max(day) as last_day
    from rosters join (select distinct day, start_time from calendar)
        on epoch_us(start_time) < roster_end
    group by all
),

worked_days as (
    select day from machine_sums where running_us + down_us > 0 and logged_us > 0
    union select day from unit_sums where greatest(count, passed, failed) > 0
),

-- Beside [[shifts]], a roster of a few days or of scattered ones lists only the exceptions.
later as (
    select file, last_day, count(*) as n, max(day) as logs_end
    from ends join worked_days on day > last_day
    where not $has_shifts or (days >= 10 and days >= 0.6 * span)
    group by all having n > 1 or max(day) > last_day + 1 or exists (
        from unit_sums where day = last_day + 1 and count > 0)
)

select 'warning' as severity, 'roster_ends' as topic, file as subject, n as value,
    format('The roster ends on {}, but the logs go on until {}. The days after it {}. Add their '
        || 'rows to the roster.', last_day::varchar, logs_end::varchar,
        if($has_shifts, 'fall back on [[shifts]], without crews', 'have no shifts and no OEE'))
        as message
from later
