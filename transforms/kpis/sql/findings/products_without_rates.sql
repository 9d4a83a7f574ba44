-- One row for each station's products that have no rate, and one for those that take the
-- station's although others have their own. `unused` are rated products that it never logged.
-- only if: exists (from rates) or exists (from rated_units where has_own_rate)
with units as (
    from rated_units where day between $window_start and $as_of
),

station_rates as (
    select distinct station, product, product_key
    from rates join (
        select station, station_place as place from units
        union select station, machine_place from units
    ) using (place)
),

products as (
    select
        station, product, product_key, cycle is null as has_no_rate, min(day) as first_day,
        max(day) as last_day,
        greatest(sum(count), sum(coalesce(passed, 0) + failed))::double as units
    from units where not has_own_rate group by all
),

lacking as (
    from products
    where has_no_rate and units > 0
        and (station in (select station from station_rates)
            or station in (select station from units where has_own_rate)
            or (product_key <> '' and exists (from rates)))
    union all
    from products anti join station_rates using (station, product_key)
    where not has_no_rate and units > 0 and product_key <> ''
        and station in (select station from station_rates where product_key <> '')
),

rated as (
    select station, count(distinct product_key) as rated
    from station_rates where product_key <> '' group by station
),

unused as (
    select station, list(product order by product) as unused
    from station_rates anti join rated_units using (station, product_key)
    where product_key <> '' group by station
)

select
    station, has_no_rate, list(product order by units desc, product) as products,
    round(sum(units), 6) as units, min(first_day) as first_day, max(last_day) as last_day,
    any_value(unused) as unused, any_value(rated) as rated
from lacking left join unused using (station) left join rated using (station)
group by station, has_no_rate
