-- One row for each reading of a counter after its first: what was made since the one before.
with sound as (
    select counter_readings.*, verdict, shift_start, lag(counter_readings.start) over (
        partition by counter order by position) as previous
    from counter_readings left join verdicts using (position)
    asof left join place_periods using (place_id, start)
    where verdict is distinct from 'false'
),

-- A counter that is read at the change of shift is read some seconds after it.
readings as (
    select * replace (
        if(start - shift_start <= $late and shift_start - previous >= 20 * $late, shift_start, start)
            as start)
    from sound
),

steps as (
    select
        *,
        lag(start) over earlier as began,
        level - lag(level) over earlier as step,
        lag(nullif(level, 0) ignore nulls) over earlier as last_level,
        coalesce(lag(start) over earlier = lag(start, 2) over earlier, false) as was_zeroed,
        -- A fall from the top quarter of the range into its lower half is a rollover.
        coalesce(level - step >= 0.75 * rollover and level < rollover / 2, false) as can_roll
    from readings
    window earlier as (partition by counter order by position)
),

-- After a reset, the counter holds what was made since.
rises as materialized (
    select
        *,
        case
            when step >= 0 then step
            when verdict = 'set_back' then 0
            when can_roll then greatest(step + rollover, 0)
            else level
        end as rise,
        case
            when verdict = 'set_back' then null
            when step < 0 and not can_roll then 'reset'
            -- From 0 straight back to where it was, as when a gateway loses its connection.
            when zeros is null and step = level and level >= last_level and not was_zeroed
                and measure in ('count', 'passed') then 'rebound'
        end as event
    from steps where step is not null
),

-- A product's own counter stood still while the machine's other products were read.
others as (select distinct source_id, subject_id, start as read_at from readings where is_per_product),

timed as (
    from rises where not is_per_product
    union all
    select rises.* replace (greatest(began, read_at) as began)
    from (from rises where is_per_product) as rises
    asof left join others on rises.source_id = others.source_id
        and rises.subject_id = others.subject_id and start - 20 * $late >= read_at
)

select
    kind, source_id, subject_id, place_id, least(began, start - 1) as began, start, until,
    false as is_dated, product_id, reason_id, cycle_seconds, multiplier,
    is_scrap_log, is_rework, is_retest, event,
    if(measure = 'count', rise, null) as count,
    if(measure = 'passed', rise, null) as passed,
    if(measure = 'failed', rise, null) as failed,
    if(measure = 'reworked', rise, null) as reworked,
    if(measure = 'failed_with_reworked', rise, null) as failed_with_reworked
from timed
