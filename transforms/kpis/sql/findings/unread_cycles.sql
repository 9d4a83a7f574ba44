-- One row for each station whose logs have an unread column of ideal cycles that its rates lack.
-- only if: exists (from window_spares where field = 'cycle_seconds')
with used as (
    select distinct station, lower(product) as product, 60 * cycle as seconds
    from rated_units where day between $window_start and $as_of and cycle is not null
),

cycles as (
    select station, path, heading, is_named, label, value, sum(units) as units
    from window_spares where field = 'cycle_seconds' group by all
),

compared as (
    select
        cycles.*,
        coalesce(bool_or(abs(seconds / value - 1) < 0.02), false) as is_used
    from cycles left join used
        on used.station = cycles.station and product = lower(coalesce(label, '(no product)'))
    group by all
),

columns as (
    select
        station, path, heading, is_named, min(value) as least, max(value) as most,
        sum(value * units) / sum(units) as seconds,
        sum(units) filter (not is_used) / sum(units) as unused_share
    from compared group by all having unused_share > 0.02
),

days as (
    select
        station, max(ideal_minutes / running_minutes) as best,
        min(ideal_minutes / running_minutes) as worst
    from kpi_station_days
    where day between $window_start and $as_of and running_minutes >= 60 and ideal_minutes > 0
    group by station
),

-- `would_be` is the performance at the column's cycles.
likely as (
    select columns.*, units_made * seconds / 60 / nullif(running_minutes, 0) as would_be
    from columns join window_summary using (station) left join days using (station)
    where case
        when is_named then would_be between 0.2 and 1.05
        else most > 1.2 * least and would_be between 0.6 and 1.02 and best > 1.5 * worst
    end
    qualify row_number() over (
        partition by station order by is_named desc, would_be desc, heading, path) = 1
)

select 'warning' as severity, 'unread_cycle' as topic, station as subject,
    round(unused_share, 6) as value,
    format('{} has the unread column {} ({}), which is not the cycle that {:.0f} % of the units '
        || 'of {} are rated at. With it, performance would be about {:.0f} %. If it is the ideal '
        || 'cycle, add cycle_seconds = {} to the source''s columns, or give each product its '
        || '[[rates]]; if not, add cycle_seconds = "".',
        path, heading,
        if(least = most, format('{:g} s', most), format('{:g} to {:g} s', least, most)),
        100 * unused_share, station, 100 * would_be, heading) as message
from likely
