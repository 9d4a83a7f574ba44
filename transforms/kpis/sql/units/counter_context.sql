-- One value: how far back from $instant counters have $readings readings, if within $within.
with logged as (
    select load_id, subject_id, start, product_id, count as level, false as is_rework, 0 as counter_id
    from counts_rows
    union all
    select load_id, subject_id, start, product_id, greatest(passed, failed), is_rework,
        if(is_scrap_log, reason_id, 0)
    from inspections_rows
),

readings as (
    select distinct source_id, subject_id, is_rework, start,
        (counter_id, if(is_per_product, product_id, 0)) as counter_id
    from logged join loads using (load_id) join unit_sources using (source_id)
    anti join outdated_spans as outdated on (outdated.load_id, outdated.subject_id)
        = (logged.load_id, logged.subject_id) and start between first and last
    where is_counter and start >= $instant - $within and start < $instant
        and (zeros is distinct from 'missing' or level > 0)
)

select min(start) from (
    from readings
    qualify row_number() over (
        partition by source_id, subject_id, is_rework, counter_id order by start desc) <= $readings
)
