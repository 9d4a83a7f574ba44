-- One row for each count and inspection from $since on. It was made from `began` to `start`, or
-- else at the instant `start`.
with stored as (
    from counts_rows where start >= $since
    union all by name
    from inspections_rows where start >= $since
),

logged as not materialized (
    select stored.*, kind, source_id, coalesce(extract_of, file) as file, priority,
        if(extract_of is null, load_id, -source_id) as export_id
    from stored join loads using (load_id) join unit_sources using (source_id)
    anti join outdated_spans as outdated on (outdated.load_id, outdated.subject_id)
        = (stored.load_id, stored.subject_id) and stored.start between first and last
),

overlapping as (
    select load_id, subject_id
    from spans join loads using (load_id)
    where row_count > 0 and spans.last_start >= $since
    window in_time as (partition by kind, subject_id order by spans.first_start, load_id)
    qualify spans.last_start >= lead(spans.first_start) over in_time
        or spans.first_start <= max(spans.last_start) over (
            in_time rows between unbounded preceding and 1 preceding)
),

-- Identical rows in one file are separate; in two files they are one export seen twice. Products
-- tell rows apart only if both exports have them.
compared as (
    select
        *,
        hash(kind, subject_id, start, shift_id, count, passed, failed, reworked, is_rework, serial,
            id) as content,
        if(min(product_id) over (partition by subject_id, start, content) > 0, product_id, 0)
            as identity_id
    from logged semi join overlapping using (load_id, subject_id)
    semi join (from unit_sources where not is_counter) using (source_id)
),

copies as (
    select *, count(*) over in_file as copies, sum(sign(product_id) + sign(coalesce(reason_id, 0))
        + sign(crew_id)) over in_file as labels
    from compared window in_file as (partition by subject_id, start, content, identity_id, file, export_id)
),

once as (
    select * exclude (content, identity_id, copies, labels) from copies
    qualify rank() over (
        partition by subject_id, start, content, identity_id
        order by priority desc, copies desc, labels desc, file desc, export_id desc) = 1
    union all
    from logged anti join overlapping using (load_id, subject_id)
    semi join (from unit_sources where not is_counter) using (source_id)
    union all
    from logged semi join (from unit_sources where is_counter) using (source_id)
),

tested_before as (
    select station, serial, max(priority) as earlier_priority
    from inspections_rows as rows join inspections_subjects using (subject_id)
    join loads using (load_id) join unit_sources using (source_id)
    anti join outdated_spans as outdated on (outdated.load_id, outdated.subject_id)
        = (rows.load_id, rows.subject_id) and rows.start between first and last
    where start < $since and serial in (select serial from stored)
    group by all
),

-- Of tests at one instant, those that failed came first. A source of lower priority may hold
-- the same test, and makes no retest of it.
tests as (
    select
        once.*,
        coalesce(priority <= greatest(earlier_priority, max(priority) over (
            partition by station, once.serial order by start, priority desc, failed desc, name, text
            rows between unbounded preceding and 1 preceding)), false) as is_retest
    from once
    join inspections_subjects using (subject_id)
    left join tested_before using (station, serial)
    left join labels on label_id = reason_id
    where once.serial is not null
    union all
    select *, false from once where serial is null
),

-- A row with only a date covers its shift, or without one the day's shifts. A shift that is not
-- worked on that day lies in the day's unscheduled time.
dated as (
    select
        calendar_id, day, shift_id,
        coalesce(
            min((start, "end")) filter (shift_code = text and is_scheduled),
            if(shift_id = 0 and bool_or(is_scheduled),
                (min(start) filter (is_scheduled), max("end") filter (is_scheduled)), null),
            min((start + 1, start + 2)) filter (not is_scheduled),
            (min(start), max("end"))
        ) as span
    from (select distinct kind, subject_id, day, shift_id from logged where day is not null)
    join places using (kind, subject_id)
    join stretches using (calendar_id, day)
    left join labels on label_id = shift_id
    group by calendar_id, day, shift_id
)

select
    kind, source_id, subject_id, place_id,
    case when is_counter then null when began is null then span[1] else began end as began,
    coalesce(if(is_counter and not marks_end, span[1], span[2]), start) as start,
    greatest(span[2], start) as until,
    day is not null as is_dated,
    product_id, crew_id, coalesce(reason_id, 0) as reason_id, cycle_seconds, multiplier,
    coalesce(is_scrap_log, false) as is_scrap_log,
    coalesce(is_rework, false) or is_retest as is_rework,
    is_retest and not tests.is_rework as is_retest,
    count, passed, failed, reworked, if(reworked is null, null, failed) as failed_with_reworked,
    is_counter
from tests
join unit_sources using (source_id)
join places using (kind, subject_id)
left join dated using (calendar_id, day, shift_id)
