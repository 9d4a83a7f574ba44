-- One row for each station and source whose counter has dates alone, and no written time_marks.
-- only if: exists (from window_logs where is_counter)
with dated as (
    select load_id, subject_id from counts_rows where day between $window_start and $as_of
    union
    select load_id, subject_id from inspections_rows where day between $window_start and $as_of
)

select distinct 'warning' as severity, 'dated_counter' as topic, station as subject,
    null::double as value,
    format('The counter of {} in {} has no time of day. Each reading is taken as made when its shift '
        || 'or day begins, so its rise goes to the one before. If it is read at the end, add '
        || 'time_marks = "end" to that source; if not, add time_marks = "start".', station, path)
        as message
from window_logs semi join dated using (load_id, subject_id)
where is_counter and not list_contains($marked::varchar[], path)
