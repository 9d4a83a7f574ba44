-- One row for each reading of each counter. A scrap log has a counter for each reason.
with readings as (
    select distinct * exclude (began, crew_id),
        (if(is_scrap_log, reason_id, 0), if(is_per_product, product_id, 0)) as counter_id
    from (
        select unit_rows.*, rollover, zeros, is_per_product from unit_rows join unit_sources using (source_id)
        where unit_rows.is_counter
            and (zeros is distinct from 'missing' or greatest(count, passed, failed) > 0)
    ) unpivot (level for measure in (count, passed, failed, reworked, failed_with_reworked))
),

numbered as (
    select *, dense_rank() over (order by source_id, subject_id, counter_id, is_rework, measure)
        as counter
    from readings
),

-- A counter may be read and reset at one instant. The reading below the one before is then the
-- later one, and so is a 0 where readings are far apart.
ties as (
    select
        counter, start, lag(min(level)) over in_time as level_before,
        coalesce(start - lag(start) over in_time, lead(start) over in_time - start) >= 20 * $late
            as is_sparse
    from numbered where not is_dated group by counter, start
    window in_time as (partition by counter order by start)
    qualify min(level) < max(level)
)

select
    numbered.*,
    row_number() over (
        order by counter, start, coalesce(level < level_before or (level = 0 and is_sparse), false),
            level) as position
from numbered left join ties using (counter, start)
