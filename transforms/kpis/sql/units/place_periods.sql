-- One row for each machine or station (`place_id`) and stretch of its calendar, cut where its
-- state log changes the product. `product_id` is 0 where that log has named none.
with named as (
    select
        subject_id as place_id, greatest(start, $since) as start,
        arg_max(product_id, (states_rows.start, text)) as product_id
    from states_rows join labels on label_id = product_id
    where product_id > 0
    group by all
),

changes as (
    from named
    qualify product_id is distinct from lag(product_id) over (partition by place_id order by start)
),

wanted as (
    select distinct place_id, calendar_id from places
    where place_id in (
        select place_id from unit_rows
        union select place_id from changes
        union select subject_id from states_rows where crew_id > 0)
),

edges as (
    select place_id, calendar_id, start from wanted join stretches using (calendar_id)
    union
    select place_id, calendar_id, start from wanted join changes using (place_id)
)

select
    row_number() over (order by place_id, edges.start) as period,
    place_id, edges.start,
    coalesce(lead(edges.start) over in_time, stretches."end") as "end",
    day, shift, is_scheduled, stretches.start as shift_start, stretches."end" as shift_end,
    coalesce(product_id, 0) as product_id,
    -- A row stamped at the very end of a shift that no other follows belongs to that shift.
    edges.start + (not is_scheduled and lag(is_scheduled, 1, false) over in_time)::integer
        as first_stamp
from edges
asof join stretches using (calendar_id, start)
asof left join changes using (place_id, start)
window in_time as (partition by place_id order by edges.start)
