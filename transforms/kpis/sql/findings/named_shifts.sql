-- One row for each station, day and shift that rows with units and no time of day name.
-- only if: exists (from window_logs)
with dated as (
    select load_id, subject_id, day, shift_id from counts_rows
    where shift_id > 0 and day between $window_start and (select max(day) from window_periods)
        and count > 0
    union all
    select load_id, subject_id, day, shift_id from inspections_rows
    where shift_id > 0 and day between $window_start and (select max(day) from window_periods)
        and greatest(passed, failed) > 0
)

select station, calendar_id, day, text as shift, count(*) as n
from dated join window_logs using (load_id, subject_id) join labels on label_id = shift_id
group by all
