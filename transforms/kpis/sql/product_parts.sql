-- One row for each product's units and each product's time in a shift from $first_day on, to be
-- summed by station and product.
with logged_runs as (
    select machine_id, day, shift, product, sum(planned_us) as planned_us, sum(running_us) as running_us
    from product_sums join product_names using (product_id)
    where day between $first_day and $as_of
    group by all
),

totals as (
    select
        machine_id, day, shift, product, sum(us) as lost_us,
        sum(us) filter (state_name in ('planned_stop', 'no_data')) as unplanned_us
    from total_sums join state_names using (state) left join product_names using (product_id)
    where day between $first_day and $as_of and us > 0
    group by all
),

shift_totals as (
    select
        machine_id, day, shift, sum(lost_us) as all_lost_us, min(running_us) as left_us,
        coalesce(sum(unplanned_us), 0) / sum(lost_us) as unplanned_share
    from totals join machine_sums using (machine_id, day, shift) group by all
),

-- Totals come out of the running time of the product that they name, and else out of all alike.
less_totals as (
    select
        machine_id, day, shift, product, planned_us, running_us, unplanned_share,
        running_us - least(coalesce(lost_us, 0), running_us) as own_us,
        left_us / nullif(left_us + all_lost_us - sum(least(coalesce(lost_us, 0), running_us))
            over (partition by machine_id, day, shift), 0) as kept_share,
        if(all_lost_us > 0, floor(own_us * coalesce(kept_share, 0))::bigint, running_us) as kept_us
    from logged_runs left join totals using (machine_id, day, shift, product)
    left join shift_totals using (machine_id, day, shift)
),

logged_times as (
    select
        station, day, shift, product, sum(kept_us) as running_us,
        sum(planned_us - coalesce((running_us - kept_us) * unplanned_share, 0)::bigint) as planned_us
    from less_totals join logged_machines using (machine_id)
    group by all
),

other_times as (
    select
        station, day, shift,
        (planned_minutes * 60e6)::bigint - coalesce(named_us, 0) as planned_us,
        greatest((running_minutes * 60e6)::bigint - coalesce(named_running_us, 0), 0) as running_us
    from kpi_station_shifts left join (
        select station, day, shift, sum(planned_us) as named_us, sum(running_us) as named_running_us
        from logged_times group by all
    ) using (station, day, shift)
    where is_scheduled and (planned_minutes * 60e6)::bigint > coalesce(named_us, 0)
),

-- Time for which the state log names no product is shared as the shift's ideal time is.
shares as (
    select station, day, shift, product, weight / sum(weight) over in_shift as share
    from (
        select
            *,
            if(sum(unrated_units) over in_shift > 0, units_made, ideal_minutes)::decimal(38, 12)
                as weight
        from station_units where units_made > 0
        window in_shift as (partition by station, day, shift))
    window in_shift as (partition by station, day, shift)
),

-- A shift that made nothing was spent on the product made last.
last_made as (
    select
        station, epoch_us(end_time) as until,
        arg_max(product, (unit_sums.until, product)) as product
    from unit_sums join subjects using (kind, subject_id) join product_names using (product_id)
    join calendar using (calendar_id, day, shift)
    group by station, end_time
),

unnamed as (
    select other_times.*, epoch_us(end_time) as until
    from other_times anti join shares using (station, day, shift)
    join kpi_stations using (station) left join calendar using (calendar_id, day, shift)
),

times as (
    from logged_times
    union all by name
    select
        station, day, shift, product,
        planned_us * share as planned_us, running_us * share as running_us
    from other_times join shares using (station, day, shift)
    union all by name
    select station, day, shift, coalesce(product, '(no product)') as product, planned_us, running_us
    from unnamed asof left join last_made using (station, until)
),

counted_days as (
    select station, day, 0 as none, 0 * max(ideal_minutes) as no_minutes
    from station_units where units_made is not null group by all
),

incomplete as (
    select station, day, shift, incomplete_shifts, running_minutes is null as is_untimed
    from kpi_station_shifts where incomplete_shifts > 0
),

parts as (
    select
        station, day, product, none as units_made, no_minutes as ideal_minutes,
        planned_us / 60e6 as planned_minutes, coalesce(incomplete_shifts, 0) as incomplete_shifts,
        if(is_untimed, null, running_us / 60e6) as running_minutes
    from times left join counted_days using (station, day)
    left join incomplete using (station, day, shift)
    union all by name
    from station_units where units_made is not null or failed is not null
)

select
    parts.*, line,
    case when inspected.station is null then coalesce(declared_qualified_rate, 1) end
        as default_qualified_rate
from parts
join kpi_stations using (station)
left join inspected_stations as inspected using (station)
