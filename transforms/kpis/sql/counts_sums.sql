-- One row for each machine, day and shift within `ranges`. `counters` are the cumulative sources.
with logged as not materialized (
    select subject_id, rows.start, count, file, source_id,
        ranges.start as range_start, ranges."end" as range_end
    from counts_rows as rows
    join loads using (load_id)
    join ranges using (subject_id)
),

previous_readings as (
    select source_id, subject_id, coalesce(max(start) filter (count > 0), max(start)) as since
    from logged semi join counters using (source_id)
    where start < range_start
    group by all
),

readings as (
    select distinct source_id, subject_id, start, count, rollover, zeros
    from logged
    join counters using (source_id)
    left join previous_readings using (source_id, subject_id)
    where start between coalesce(since, range_start) and range_end
        and (count > 0 or zeros is distinct from 'missing')
),

steps as (
    select
        *,
        count - lag(count) over earlier as step,
        lag(nullif(count, 0) ignore nulls) over earlier as last_level,
        -- A fall from the top quarter of the range into its lower half is a rollover.
        coalesce(count - step >= 0.75 * rollover and count < rollover / 2, false) as can_roll
    from readings
    window earlier as (partition by source_id, subject_id order by start, count)
),

-- What a reading adds was made before it. After a reset, the counter holds what was made since.
increments as (
    select
        subject_id, start - 1 as start,
        case when step >= 0 then step when can_roll then greatest(step + rollover, 0) else count end
            as count,
        step < 0 and not can_roll as is_reset,
        -- From 0 straight back to where it was, as when a gateway loses its connection.
        coalesce(zeros is null and step = count and count >= last_level, false) as is_rebound,
        source_id::varchar as file
    from steps where step is not null
    union all
    select subject_id, start, count, false, false, file
    from logged anti join counters using (source_id)
    where start >= $since and start between range_start and range_end
),

-- Identical rows in one file are separate; in two files they are one export seen twice.
per_file as (
    select *, count(*) as copies from increments group by all
),

once as (
    select * exclude (file, copies), max(copies) as copies from per_file group by all
)

select
    subject_id, day, shift, is_scheduled,
    sum((count * copies)::decimal(24, 6)) as units,
    count(*) filter (is_reset) as resets,
    count(*) filter (is_rebound) as rebounds
from once asof join stamp_periods using (start)
group by all
