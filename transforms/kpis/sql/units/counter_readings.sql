-- One row for each reading of each counter. A scrap log has a counter for each reason.
with readings as (
    select distinct * exclude (began, crew_id), if(is_scrap_log, reason_id, 0) as counter_id
    from (
        select unit_rows.*, rollover, zeros from unit_rows join unit_sources using (source_id)
        where unit_rows.is_counter
            and (zeros is distinct from 'missing' or greatest(count, passed, failed) > 0)
    ) unpivot (level for measure in (count, passed, failed, reworked, failed_with_reworked))
)

select
    *,
    dense_rank() over (order by source_id, subject_id, counter_id, is_rework, measure) as counter,
    row_number() over (order by source_id, subject_id, counter_id, is_rework, measure, start, level)
        as position
from readings
