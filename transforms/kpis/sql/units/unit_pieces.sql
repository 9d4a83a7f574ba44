-- One row for each count, inspection or rise that ends after $begins, and each period that it
-- reaches into. `row_id` is NULL for a row that lies in one period.
with made as not materialized (
    select * exclude (crew_id, is_counter) from unit_rows where not is_counter and until >= $begins
    union all by name
    select * exclude (event) from counter_rises where until >= $begins
),

instants as (
    select made.* exclude (began), period, made.start as piece_start, made.start as piece_end
    from (from made where began is null or began >= start) as made
    asof join place_periods on made.place_id = place_periods.place_id and made.start >= first_stamp
),

spans as (
    select made.*, first.period as first_period, last.period as last_period
    from (from made where began < start) as made
    asof join place_periods as first on made.place_id = first.place_id and made.began >= first.start
    asof join place_periods as last on made.place_id = last.place_id and made.start > last.start
),

pieces as (
    select
        * exclude (first_period, last_period),
        unnest(range(first_period, last_period + 1)) as period
    from (select *, if(first_period < last_period, row_number() over (), null) as row_id from spans)
)

from instants
union all by name
select
    pieces.* exclude (began),
    greatest(began, place_periods.start) as piece_start, least(pieces.start, "end") as piece_end
from pieces join place_periods using (period)
