-- One row for each of the unit sums from $first_day to $as_of, with its station, its product and
-- `cycle`, the ideal minutes of one unit.
-- only if: exists (from unit_sums)
with logged as (
    select unit_sums.*, station, name, product, coalesce(product_key, '') as product_key
    from unit_sums join subjects using (kind, subject_id) left join product_names using (product_id)
    where day between $first_day and $as_of and station is not null
),

in_shifts as (
    select
        station, day, shift, product, product_key,
        sum(count) as counted, sum(coalesce(passed, 0) + coalesce(failed, 0)) as inspected
    from logged where product is not null group by all
),

-- Inspections in a shift that counted nothing are of what the day's other shifts made.
only_inspected as (
    select station, day, shift from logged group by all
    having count(product) = 0 and coalesce(sum(count), 0) = 0
),

named as (
    from in_shifts
    union all
    select station, day, only_inspected.shift, product, product_key, sum(counted), sum(inspected)
    from only_inspected join in_shifts using (station, day) group by all
),

mix as (
    select
        station, day, shift, product, product_key,
        if(sum(counted) over in_shift > 0,
            coalesce(counted, 0) / sum(counted) over in_shift,
            inspected / sum(inspected) over in_shift) as share
    from named window in_shift as (partition by station, day, shift)
    qualify share > 0 and isfinite(share)
),

-- Units whose product is unknown are shared among those that the station made in the shift.
shared as (
    select
        kind, station, name, logged.day, logged.shift, is_scheduled, reason_id, cycle_seconds,
        is_good_only, is_scrap_log, is_rework, is_retest, until,
        coalesce(logged.product, mix.product, '(no product)') as product,
        coalesce(mix.product_key, logged.product_key) as product_key,
        (columns('^(count|passed|failed|reworked|failed_with_reworked)$') * coalesce(share, 1))
            ::decimal(24, 6) as '\1'
    from logged left join mix using (station, day, shift)
    where logged.product is null
    union all by name
    select * exclude (subject_id, product_id) from logged where product is not null
),

-- Where counts bring their own cycle, the same units' inspections have that too.
timed as (
    select
        *,
        if(count is not null, cycle_seconds, coalesce(
            cycle_seconds,
            sum(own_seconds) over in_shift / nullif(sum(own_count) over in_shift, 0),
            sum(own_seconds) over in_day / nullif(sum(own_count) over in_day, 0))) as own_cycle
    from (
        select *, (count * cycle_seconds)::decimal(38, 9) as own_seconds,
            if(cycle_seconds is null, null, count) as own_count
        from shared)
    window in_shift as (partition by station, day, shift, product_key),
        in_day as (partition by station, day, product_key)
),

placed as (
    select timed.*, own.place as machine_place, whole.place as station_place, rate_per_hour
    from timed
    join name_keys as own using (name)
    join name_keys as whole on whole.name = station
    join kpi_stations using (station)
),

general_rates as (from rates where product_key = ''),

rated as (
    select
        placed.* exclude (cycle_seconds, own_seconds, own_count, rate_per_hour),
        coalesce(
            own_cycle, machine_product.cycle_seconds, station_product.cycle_seconds,
            machine_any.cycle_seconds, station_any.cycle_seconds, 3600 / rate_per_hour
        ) / 60 as cycle,
        coalesce(own_cycle, machine_product.cycle_seconds, station_product.cycle_seconds)
            is not null and (own_cycle is not null or placed.product_key <> '') as has_own_rate
    from placed
    asof left join rates as machine_product on machine_product.place = machine_place
        and machine_product.product_key = placed.product_key and day >= machine_product.first_day
    asof left join rates as station_product on station_product.place = station_place
        and station_product.product_key = placed.product_key and day >= station_product.first_day
    asof left join general_rates as machine_any
        on machine_any.place = machine_place and day >= machine_any.first_day
    asof left join general_rates as station_any
        on station_any.place = station_place and day >= station_any.first_day
),

by_machine as (
    select
        *,
        if(machine_place <> station_place and cycle is not null, count, null) as machine_count,
        (machine_count * cycle)::decimal(38, 12) as machine_minutes
    from rated
)

-- A station's inspections are of the units that its machines counted, each at its own rate.
select * exclude (own_cycle, machine_count, machine_minutes) replace (
    if(count is null and own_cycle is null and machine_place = station_place, coalesce(
        sum(machine_minutes) over in_shift / nullif(sum(machine_count) over in_shift, 0),
        sum(machine_minutes) over in_day / nullif(sum(machine_count) over in_day, 0),
        cycle), cycle) as cycle)
from by_machine
window in_shift as (partition by station, day, shift, product_key),
    in_day as (partition by station, day, product_key)
