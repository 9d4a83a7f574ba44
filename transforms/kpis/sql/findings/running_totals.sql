-- One row for each station and source whose numbers are added up, but rise like a counter's.
with logs as (
    select *, max(last_start) over (partition by source_id, subject_id) - 14 * 86400e6 as since
    from window_logs where not is_counter
),

recent as (from logs where last_start >= since),

-- Logs of single parts hold only 0 and 1.
tallies as (
    select load_id, subject_id, start, product_id, 0 as reason_id, count as made, null as failed
    from counts_rows where count > 1 and load_id in (select load_id from recent)
    union all
    select load_id, subject_id, start, product_id, reason_id, passed, failed
    from inspections_rows
    where greatest(passed, failed) > 1 and load_id in (select load_id from recent)
),

readings as (
    select
        station, kind, path, subject_id, product_id, reason_id, start, made is null as is_scrap,
        max(coalesce(made, failed)) as reading
    from tallies join recent using (load_id, subject_id) where start >= since group by all
),

steps as (
    select *, reading - lag(reading) over in_time as step
    from readings
    window in_time as (partition by kind, path, subject_id, product_id, reason_id order by start)
),

trends as (
    select
        station, kind, path, is_scrap,
        count(*) filter (step > 0) as rises, count(*) filter (step < 0) as falls,
        list(reading::bigint order by subject_id, product_id, reason_id, start)[:4] as first
    from steps group by all
),

totals as (
    select
        station, sum(count) as counted, sum(failed) as failed,
        sum(coalesce(passed, 0) + failed) as inspected, sum(count * cycle) as counted_minutes,
        sum((coalesce(passed, 0) + failed) * cycle) as inspected_minutes
    from rated_units where day between $window_start and $as_of group by station
),

-- `is_too_many` is NULL where there is nothing to compare with.
judged as (
    select
        trends.*,
        case
            when is_scrap then nullif(totals.failed > 0.5 * counted, false)
            when kind = 'counts' then counted_minutes > 1.3 * nullif(running_minutes, 0)
            else coalesce(
                inspected_minutes > 1.3 * nullif(running_minutes, 0), inspected > 1.5 * counted)
        end as is_too_many,
        (falls = 0 and rises >= 7) or (rises >= 20 and rises >= 4 * falls) as is_steady
    from trends join totals using (station) left join window_summary using (station)
)

select 'warning' as severity, 'running_totals' as topic, station as subject, rises as value,
    format('The {} of {} in {} look like readings of a counter ({}, ...): they rise {:,} times '
        || 'and fall {:,} time(s), yet each is added in full. If they are running totals, add '
        || 'cumulative = true to that source.',
        kind, station, path, array_to_string(first, ', '), rises, falls) as message
from judged
where (is_too_many and rises >= 2 and rises > 2 * falls and (is_steady or rises >= 6 or falls = 0))
    or (is_too_many is null and is_steady)
