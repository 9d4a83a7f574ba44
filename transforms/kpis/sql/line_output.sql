-- One row for each line, day, shift and product: the good units that left the line in scheduled
-- time, reworked ones included. They are taken at the last station that counts its units.
with counting as (
    select line, max(position) as counting_position
    from kpi_stations left join inspected_stations using (station)
    where line is not null
        and (not has_scrap_log or station in (select station from counts_subjects))
    group by line
),

units as (
    select
        line, station, day, shift, is_scheduled, product, has_scrap_log,
        position > counting_position as is_later,
        units_made::decimal(24, 6) as made,
        coalesce(passed + rework_passed, 0)::decimal(24, 6) as good,
        coalesce(failed - rework_passed, 0)::decimal(24, 6) as lost,
        coalesce(passed + rework_passed + failed + rework_failed, 0)::decimal(24, 6) as inspected,
        if(has_scrap_log is null, coalesce(declared_qualified_rate, 1), null) as default_yield
    from station_units join kpi_stations using (station) join counting using (line)
    left join inspected_stations using (station)
    where position >= counting_position
),

-- Where a day's inspections are fewer than its units, the other units have the day's yield.
completed as (
    select
        line, station, day, shift, is_scheduled, product,
        case
            when sum(inspected) filter (is_scheduled or has_scrap_log) over in_day
                >= sum(made) over in_day - 0.001 or coalesce(made, 0) = inspected then good
            else greatest(good + (coalesce(made, 0) - inspected) * day_yield, 0 * day_yield)
        end::decimal(24, 6) as good_units
    from (
        select *, coalesce(
            sum(good) over of_product / nullif(sum(inspected) over of_product, 0),
            sum(good) over in_day / nullif(sum(inspected) over in_day, 0),
            default_yield) as day_yield
        from units where not is_later
        window of_product as (partition by line, day, product), in_day as (partition by line, day))
    window in_day as (partition by line, day)
),

-- Stations after the counting one may still log scrap, or declare a qualified rate.
later_scrap as (
    select line, day, greatest(sum(lost), 0) as scrapped from units where is_later group by all
),

later_yields as (
    select line, product(declared_qualified_rate order by position) as later_yield
    from kpi_stations join counting using (line) anti join inspected_stations using (station)
    where position > counting_position group by line
)

select
    line, day, shift, product, station as counting_station,
    good_units * coalesce(later_yield, 1) * greatest(
        1 - coalesce(scrapped / nullif(sum(good_units) over (partition by line, day), 0), 0), 0)
        as good_units
from completed left join later_scrap using (line, day) left join later_yields using (line)
where is_scheduled
