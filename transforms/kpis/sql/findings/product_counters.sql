-- One row for each station and source whose counter goes on from where each product left it.
-- only if: exists (from window_logs where may_be_per_product)
with logs as (from window_logs where may_be_per_product),

logged as (
    select load_id, subject_id, start, product_id, 0 as reason_id, count as level from counts_rows
    union all
    select load_id, subject_id, start, product_id, if(is_scrap_log, reason_id, 0),
        coalesce(passed, failed)
    from inspections_rows where not is_rework
),

readings as (
    select distinct station, path, source_id, subject_id, reason_id, start, product_id, level
    from logged join logs using (load_id, subject_id)
    where product_id > 0 and level > 0 and start >= (select min(start) from window_periods)
        and start < (select max("end") from window_periods)
),

steps as (
    select
        station, path, product_id <> lag(product_id) over as_one as is_change,
        level - lag(level) over as_one as step, level - lag(level) over apart as own_step
    from readings
    window as_one as (partition by source_id, subject_id, reason_id order by start, level, product_id),
        apart as (partition by source_id, subject_id, reason_id, product_id order by start, level)
),

changes as (
    select
        station, path, count(*) filter (step < 0) as falls,
        count(*) filter (own_step >= 0) as resumed, count(*) filter (own_step < 0) as restarted
    from steps where is_change group by all
)

select 'warning' as severity, 'product_counters' as topic, station as subject, falls as value,
    format('The counter of {} in {} falls at {:,} change(s) of product, and {:,} time(s) goes on from '
        || 'that product''s last reading. Read as one counter, it gives wrong units. If each product '
        || 'has its own, add counter_per_product = true to that source; if not, set it to false.',
        station, path, falls, resumed) as message
from changes where least(falls, resumed) > 3 * restarted
