-- One row for each row of `line_mix` (line, day, product, units) and each station of that line,
-- with `cycle`: the ideal minutes of one such unit on one of the station's machines. A station
-- need not have counted the product, or anything.
with own as (
    select
        station, day, product, sum(ideal_minutes::decimal(38, 12)) as minutes,
        sum((units_made - unrated_units)::decimal(24, 6)) as rated
    from station_units where units_made > 0 group by all
),

own_mix as (
    select station, day, sum(minutes) / nullif(sum(rated), 0) as mix_cycle from own group by all
),

product_keys as (select distinct product, product_key from product_names),

asked as (
    select
        line_mix.*, station, station_place, machine_place, rate_per_hour,
        coalesce(product_key, '') as product_key
    from line_mix
    join kpi_stations using (line)
    join station_places using (station)
    left join product_keys using (product)
),

product_rates as (from rates where product_key <> ''),

general_rates as (from rates where product_key = ''),

by_machine as (
    select
        asked.*,
        coalesce(machine_product.cycle_seconds, station_product.cycle_seconds) as product_seconds,
        coalesce(product_seconds, machine_any.cycle_seconds, station_any.cycle_seconds,
            3600 / rate_per_hour) as seconds
    from asked
    asof left join product_rates as machine_product on machine_product.place = machine_place
        and machine_product.product_key = asked.product_key and day >= machine_product.first_day
    asof left join product_rates as station_product on station_product.place = station_place
        and station_product.product_key = asked.product_key and day >= station_product.first_day
    asof left join general_rates as machine_any
        on machine_any.place = machine_place and day >= machine_any.first_day
    asof left join general_rates as station_any
        on station_any.place = station_place and day >= station_any.first_day
),

-- Machines side by side add their speeds.
listed as (
    select
        line, station, day, product, units, count(product_seconds) > 0 as is_for_product,
        1 / list_avg(list(60 / seconds order by machine_place)) as listed_cycle
    from by_machine group by all
)

select
    line, station, day, product, units,
    coalesce(
        minutes / nullif(rated, 0),
        if(is_for_product, listed_cycle, null),
        -- A product that the station made without a rate does not borrow the others' rate.
        if(own.station is null, mix_cycle, null),
        listed_cycle
    ) as cycle
from listed left join own using (station, day, product) left join own_mix using (station, day)
