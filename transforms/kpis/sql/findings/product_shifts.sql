-- One row for each shift and product of the stations where products share a rate. Beyond the $most
-- largest, products are taken together. `row` and `column` number a station's shifts and products.
-- only if: (select count(*) from (select distinct product from rated_units)) > 1
with shifts as (
    select station, day, shift, running_minutes
    from kpi_station_shifts
    where day between $window_start and $as_of and is_scheduled and running_minutes >= 30
        and ideal_minutes > 0 and coalesce(unrated_units, 0) = 0
),

products as (
    select station, product, bool_and(has_own_rate) as has_own_rate
    from rated_units where day between $window_start and $as_of group by station, product
    qualify count(*) over (partition by station) > 1
        and not bool_and(bool_and(rated_units.has_own_rate)) over (partition by station)
),

made as (
    select
        station, day, shift, product, has_own_rate, running_minutes, ideal_minutes, units_made,
        sum(ideal_minutes::decimal(24, 6)) over (partition by station, product) as size
    from station_units join products using (station, product)
    join shifts using (station, day, shift)
    where ideal_minutes > 0
),

ranked as (
    select
        *,
        least(dense_rank() over (partition by station order by size desc, product) - 1, $most)
            as "column"
    from made
)

select
    station, "column", dense_rank() over (partition by station order by day, shift) - 1 as "row",
    if("column" < $most, nullif(min(product), '(no product)'), null) as product,
    bool_and(has_own_rate) as has_own_rate, min(running_minutes) as running_minutes,
    sum(ideal_minutes::decimal(24, 6))::double as ideal_minutes,
    sum(units_made::decimal(24, 6))::double as units
from ranked group by station, day, shift, "column"
order by all
