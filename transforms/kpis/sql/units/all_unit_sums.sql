-- One row for each source, machine or station, shift, product, reason and ideal cycle.
-- Totals have no place on the timeline, so they thin their shift's running time evenly.
with thinned as (
    select machine_id, day, shift, running_us / (running_us + lost_us) as kept
    from (select machine_id, day, shift, sum(us) as lost_us from total_sums group by all)
    join machine_sums using (machine_id, day, shift)
    where lost_us > 0
),

timed as (
    select
        row_id, period, piece_end - piece_start as us,
        sum((running_us * coalesce(kept, 1))::bigint * (is_scheduled or not is_dated)::integer)
            as running_us,
        sum(working_us) as working_us
    from unit_pieces
    join place_periods using (period)
    join place_machines using (kind, subject_id)
    join span_times using (machine_id)
    left join thinned using (machine_id, day, shift)
    where row_id is not null and span_times.start = piece_start and span_times."end" = piece_end
    group by all
),

-- Units are spread over the running time; failing that, over the working time or the clock.
weighted as (
    select
        row_id, period,
        case
            when sum(running_us) over whole > 0 then running_us
            when sum(working_us) over whole > 0 then working_us
            else us
        end as weight
    from timed window whole as (partition by row_id)
),

shares as (
    select
        row_id, period,
        (sum(weight) over so_far - weight) / sum(weight) over whole as share_before,
        sum(weight) over so_far / sum(weight) over whole as share_after
    from weighted where weight > 0
    window whole as (partition by row_id), so_far as (partition by row_id order by period)
),

pieces as not materialized (
    select
        unit_pieces.* replace (
            if(unit_pieces.product_id > 0, unit_pieces.product_id, place_periods.product_id)
                as product_id,
            count * multiplier as count),
        day, shift, is_scheduled, shift_start, shift_end,
        coalesce(share_before, 0) as share_before, coalesce(share_after, 1) as share_after
    from unit_pieces join place_periods using (period) left join shares using (row_id, period)
    where row_id is null or share_after is not null
),

-- The rows that name a product, with the last one before $since. Two products at one instant
-- say nothing of which was being made.
earlier as (
    select load_id, subject_id, start, product_id from counts_rows
    where product_id > 0 and start < $since
    union all
    select load_id, subject_id, start, product_id from inspections_rows
    where product_id > 0 and start < $since
),

named as (
    select
        place_id, source_id, coalesce(began, start) as instant,
        start - (began is not null)::integer as last_instant, product_id
    from unit_rows where product_id > 0
    union all
    select place_id, source_id, start, start, product_id
    from earlier join loads using (load_id) join places using (kind, subject_id)
    anti join outdated_spans as outdated on (outdated.load_id, outdated.subject_id)
        = (earlier.load_id, earlier.subject_id) and earlier.start between first and last
    qualify start = max(start) over (partition by place_id)
),

marks as (
    select
        place_id, instant, max(last_instant) as last_instant, min(source_id) as source_id,
        bool_or((marks_end or is_counter) and last_instant = instant) as marks_end,
        if(min(product_id) = max(product_id), min(product_id), 0) as product_id
    from named join unit_sources using (source_id)
    group by place_id, instant
),

-- A counter's reading names what was made since the one before.
rises as (
    select
        place_id, start, min(began) as began,
        if(min(product_id) = max(product_id), min(product_id), null) as product_id
    from counter_rises where product_id > 0 group by place_id, start
),

changes as (
    select place_id, lag(instant) over in_time as earliest, instant - marks_end::integer as latest
    from marks window in_time as (partition by place_id order by instant)
    qualify product_id <> lag(product_id) over in_time
),

unnamed as not materialized (
    from pieces where product_id = 0 and place_id in (select place_id from marks)
),

-- Outside a counter's rise, the product is that of the row before. But it is that of the next row
-- in the shift, if that closes its period, or if the row before is of another log and an earlier
-- shift. A row that spans a change of product has none, nor has the scrap of a whole shift or day.
with_products as (
    select
        unnamed.* replace (coalesce(
            if(rises.began < piece_end and rises.began <= piece_start, rises.product_id, null),
            case
                when changes.latest < piece_end or (is_scrap_log and is_dated) then 0
                when before.instant = piece_start or after.instant >= shift_end then null
                when after.marks_end or before.instant is null then after.product_id
                when before.source_id <> unnamed.source_id and before.last_instant < shift_start
                    then after.product_id
            end,
            before.product_id, 0) as product_id)
    from unnamed
    asof left join changes on unnamed.place_id = changes.place_id and piece_start <= earliest
    asof left join rises on unnamed.place_id = rises.place_id and piece_end <= rises.start
    asof left join marks as before
        on unnamed.place_id = before.place_id and piece_start >= before.instant
    asof left join marks as after
        on unnamed.place_id = after.place_id and piece_start < after.instant
    union all
    from pieces where product_id > 0 or place_id not in (select place_id from marks)
)

select
    source_id, kind, subject_id, day, shift, is_scheduled, product_id, reason_id, cycle_seconds,
    is_good_only, is_scrap_log, is_rework, is_retest, max(until) as until,
    -- Rounded as running totals, a row's pieces add up to it exactly.
    sum(
        (columns('^(count|passed|failed|reworked|failed_with_reworked)$') * share_after)
            ::decimal(24, 6)
        - (columns('^(count|passed|failed|reworked|failed_with_reworked)$') * share_before)
            ::decimal(24, 6)
    ) as '\1'
from with_products join unit_sources using (source_id)
group by source_id, kind, subject_id, day, shift, is_scheduled, product_id, reason_id,
    cycle_seconds, is_good_only, is_scrap_log, is_rework, is_retest
