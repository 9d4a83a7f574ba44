-- One value: the start of the earliest reading that counters need for their rises after $instant.
-- With $for_zeros, that is their last reading above 0.
with logged as (
    select load_id, subject_id, start, product_id, count from counts_rows
    union all by name
    select load_id, subject_id, start, product_id, passed, failed, reworked, is_rework,
        if(is_scrap_log, reason_id, 0) as counter_id
    from inspections_rows
),

readings as (
    from (
        select logged.*, source_id, zeros, is_per_product
        from logged join loads using (load_id) join unit_sources using (source_id)
        anti join outdated_spans as outdated on (outdated.load_id, outdated.subject_id)
            = (logged.load_id, logged.subject_id) and logged.start between first and last
        where is_counter
            and (zeros is distinct from 'missing' or greatest(count, passed, failed) > 0)
    ) unpivot (level for measure in (count, passed, failed, reworked))
),

counters as (
    select
        coalesce(
            max(start) filter (start < $instant and level > 0 and $for_zeros and zeros is null),
            max(start) filter (start < $instant)
        ) as since
    from readings
    group by source_id, subject_id, counter_id, if(is_per_product, product_id, 0), is_rework, measure
    having max(start) >= $instant
)

select min(since) from counters
