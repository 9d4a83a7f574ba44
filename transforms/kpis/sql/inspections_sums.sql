-- One row for each station, day and shift within `ranges`.
with in_ranges as (
    select subject_id, rows.start, passed, failed, reworked, is_rework, file
    from inspections_rows as rows
    join loads using (load_id)
    join ranges using (subject_id)
    where rows.start >= $since and rows.start between ranges.start and ranges."end"
),

-- Identical rows in one file are separate parts; in two files they are one export seen twice.
per_file as (
    select *, count(*) as copies from in_ranges group by all
),

once as (
    select * exclude (file, copies), max(copies) as copies from per_file group by all
),

units as (
    select
        subject_id, start, is_rework,
        (passed * copies)::decimal(24, 6) as passed,
        (failed * copies)::decimal(24, 6) as failed,
        (reworked * copies)::decimal(24, 6) as reworked
    from once
)

select
    subject_id, day, shift, is_scheduled,
    coalesce(sum(passed) filter (not is_rework), 0) as passed,
    coalesce(sum(failed) filter (not is_rework), 0) as failed,
    sum(reworked) filter (not is_rework) as reworked,
    sum(failed) filter (not is_rework and reworked is not null) as failed_with_reworked,
    coalesce(sum(passed) filter (is_rework), 0) as rework_passed,
    coalesce(sum(failed) filter (is_rework), 0) as rework_failed
from units asof join stamp_periods using (start)
group by all
