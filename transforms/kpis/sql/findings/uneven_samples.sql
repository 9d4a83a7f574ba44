-- One row for each station whose yield would move by a point or more if its machines' samples
-- weighed as their counts do.
-- only if: exists (from rated_units where machine_place <> station_place and passed is not null)
with machine_days as (
    select
        station, machine_place, day, min(name) as machine,
        sum(count) + if(bool_or(is_good_only), coalesce(sum(failed), 0), 0) as made,
        sum(coalesce(passed, 0)) filter (is_sample) as passed,
        sum(coalesce(passed, 0) + coalesce(failed, 0)) filter (is_sample) as inspected
    from (select *, count is null and not is_rework and not is_scrap_log as is_sample from rated_units)
    where day between $window_start and $as_of and machine_place <> station_place
    group by all
),

machines as (
    select
        station, min(machine) as machine, sum(made)::double as made, sum(passed)::double as passed,
        sum(inspected)::double as inspected
    from machine_days where made > 0
    group by station, machine_place having sum(inspected) > 0
),

stations as (
    select
        station, 100 * sum(passed) / sum(inspected) as pooled,
        100 * sum(made * passed / inspected) / sum(made) as weighted,
        arg_max(machine, (inspected / made, machine)) as most_sampled
    from machines group by station
)

select 'warning' as severity, 'uneven_samples' as topic, station as subject,
    round(weighted / 100, 6) as value,
    format('The yield of {} is that of its samples taken together, {:.1f} %. But {} is sampled more '
        || 'than its share of the counts. Weighed by the counts, the yield is {:.1f} %. Sample each '
        || 'machine in proportion, or multiply passed and failed up to its output in a query.',
        station, pooled, most_sampled, weighted) as message
from stations where abs(pooled - weighted) >= 1
