-- One row for each station, day, shift and product with counts or inspections. Minutes are ideal
-- minutes, and are summed as decimals so that the order of adding does not matter.
-- only if: exists (from rated_units)
with quantities as (
    select
        *,
        coalesce(passed, 0) + coalesce(failed, 0) as inspected,
        count is null and not is_rework as is_first_pass
    from rated_units
),

logged as (
    select
        station, day, shift, is_scheduled, product, product_key,
        sum(count) as counted,
        sum((count * cycle)::decimal(38, 12)) as counted_minutes,
        sum(count) filter (cycle is null) as counted_unrated,
        sum(count) filter (is_good_only) as counted_good,
        sum(inspected) filter (count is null) as inspected,
        sum((inspected * cycle)::decimal(38, 12)) filter (count is null) as inspected_minutes,
        sum(inspected) filter (cycle is null) as inspected_unrated,
        sum(coalesce(passed, 0)) filter (count is null and not is_scrap_log and not is_rework)
            as passed,
        sum((passed * cycle)::decimal(38, 12)) filter (is_first_pass) as passed_minutes,
        sum(failed) filter (is_first_pass) as failed,
        sum((failed * cycle)::decimal(38, 12)) filter (is_first_pass) as failed_minutes,
        sum(reworked) filter (is_first_pass) as reworked,
        sum(failed_with_reworked) filter (is_first_pass) as failed_with_reworked,
        sum(passed) filter (is_rework) as rework_passed,
        sum(failed) filter (is_rework) as rework_failed,
        sum((inspected * cycle)::decimal(38, 12)) filter (is_retest) as retest_minutes,
        sum((inspected * cycle)::decimal(38, 12)) filter (is_rework) as rework_minutes,
        coalesce(sum(failed), 0) as lost,
        coalesce(sum((failed * cycle)::decimal(38, 12)), 0) as lost_minutes,
        coalesce(sum(failed) filter (cycle is null), 0) as lost_unrated,
        bool_or(cycle is not null) as has_rate,
        bool_or(is_scrap_log) as has_scrap,
        bool_or(count is null and not is_scrap_log) as has_inspections
    from quantities group by all
),

days as (
    select
        *,
        coalesce(bool_or(counted is not null and is_scheduled) over in_day, false) as is_counted,
        coalesce(has_scrap_log, false) and count(counted) over in_day > 0
            and (bool_or(has_scrap) over in_day or not bool_or(has_inspections) over in_day)
            as passes_the_rest,
        coalesce(sum(counted_good) over in_day / nullif(sum(counted) over in_day, 0),
            (count(counted_good) over in_day > 0)::integer) as good_share,
        -- Scrap is often booked after the shift has ended.
        coalesce(counted / nullif(sum(counted) over in_day, 0), 0) as count_share,
        coalesce(sum(lost) filter (not is_scheduled) over in_day, 0) as late,
        coalesce(sum(lost_minutes) filter (not is_scheduled) over in_day, 0) as late_minutes,
        (coalesce(counted, 0) - (1 - good_share) * lost)::decimal(24, 6) as rest
    from logged left join inspected_stations using (station)
    window in_day as (partition by station, day)
),

-- Beside a scrap log, the rest of the counts passed. Scrap that exceeds its own shift's count
-- comes out of that product in the day's other shifts, and only then out of other products.
within_products as (
    select
        *,
        (greatest(rest, 0) * coalesce(greatest(sum(rest) over of_product, 0)
            / nullif(sum(greatest(rest, 0)) over of_product, 0), 0))::decimal(30, 12) as own_rest
    from days window of_product as (partition by station, day, product_key)
),

settled as (
    select
        *,
        own_rest * coalesce(
            greatest(sum(rest) over in_day, 0) / nullif(sum(own_rest) over in_day, 0), 0)
            as passed_rest
    from within_products window in_day as (partition by station, day)
),

-- Units made outside shifts have no planned time to set against, so OEE leaves them out. Without
-- counts, the units inspected stand in, unless only scrap is logged.
made as (
    select
        station, day, shift, is_scheduled, product, product_key, counted,
        case
            when not is_scheduled then null
            when is_counted then coalesce(counted, 0) + good_share * (lost + late * count_share)
            when has_inspections then inspected
        end as units_made,
        case
            when not (is_scheduled and bool_or(has_rate) over (partition by station, day)) then null
            when is_counted
                then coalesce(counted_minutes, 0)
                    + good_share * (lost_minutes + late_minutes * count_share)
            when has_inspections then coalesce(inspected_minutes, 0)
        end as ideal_minutes,
        case
            when not is_scheduled then null
            when is_counted then coalesce(counted_unrated, 0) + good_share * lost_unrated
            when has_inspections then coalesce(inspected_unrated, 0)
        end as unrated_units,
        case
            when passes_the_rest then passed_rest
            when has_inspections then coalesce(passed, 0)
        end as passed,
        if(passes_the_rest, coalesce(passed_rest * counted_minutes / nullif(counted, 0), 0),
            if(has_inspections, coalesce(passed_minutes, 0), null)) as good_minutes,
        if(passes_the_rest or inspected is not null, coalesce(failed, 0), null) as failed,
        -- A retest takes a cycle and makes no further unit. Good and failed units include all rework.
        coalesce(failed_minutes, 0) + coalesce(
            if(is_counted, (good_share * rework_minutes)::decimal(38, 12), retest_minutes), 0)
            as bad_minutes,
        reworked, failed_with_reworked,
        if(passes_the_rest or inspected is not null, coalesce(rework_passed, 0), null)
            as rework_passed,
        if(passes_the_rest or inspected is not null, coalesce(rework_failed, 0), null)
            as rework_failed
    from settled
),

-- Inspections may be samples, so a product's yield weighs as its share of the day's ideal time.
by_product as (
    select
        station, day, product_key,
        sum(ideal_minutes::decimal(38, 12)) as ideal,
        sum((good_minutes + bad_minutes)::decimal(38, 12)) as inspected
    from made group by all having sum(good_minutes + bad_minutes) > 0
),

weights as (
    select
        station, day, product_key,
        if(bool_and(coalesce(ideal, 0) > 0) over in_day,
            (ideal / sum(ideal) over in_day) / (inspected / sum(inspected) over in_day), 1)
            as weight
    from by_product window in_day as (partition by station, day)
)

select
    station, day, shift, is_scheduled, product, counted::double as counted,
    columns('^(units_made|ideal_minutes|unrated_units|passed|failed)$')::double,
    columns('rework')::double,
    (good_minutes * coalesce(weight, 1))::double as passed_minutes,
    if(good_minutes is null, null, bad_minutes * coalesce(weight, 1))::double as failed_minutes
from made left join weights using (station, day, product_key)
