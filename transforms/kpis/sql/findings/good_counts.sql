-- One row for each station whose counts do not treat failed units as `good_only` says.
-- only if: exists (from rated_units where failed > 0)
with days as (
    select
        station, day, sum(count) as counted, bool_or(is_good_only) as is_good_only,
        sum(passed) filter (not is_rework) as passed, sum(failed) filter (not is_rework) as failed,
        coalesce(sum(passed) filter (is_rework), 0) as mended
    from rated_units where day between $window_start and $as_of
    group by all having counted > 0
),

-- Stock at the day's end moves a few units between days, so the totals are compared too.
stations as (
    select
        station, bool_or(is_good_only) as is_good_only, sum(counted)::double as counted,
        sum(passed)::double as passed, sum(failed)::double as failed,
        sum(abs(counted - passed - mended)) < sum(abs(counted - passed - failed))
            and abs(sum(counted - passed - mended)) <= 0.3 * sum(failed - mended)
            or sum(abs(counted - passed)) <= 0.3 * sum(failed) as counts_passed,
        sum(abs(counted - passed - failed)) <= 0.1 * sum(failed - mended) as counts_all
    from days where failed is not null group by station having sum(failed) > 0
),

headings as (
    select station, min(heading) as heading
    from window_spares where field = 'good_only' and not is_good_only group by station
),

paths as (
    select station, string_agg(distinct path, ' and ' order by path) as path
    from window_logs where kind = 'counts' group by station
)

select 'warning' as severity, 'good_counts' as topic, station as subject, failed as value,
    if(counts_passed,
        format('{} counted {:,.0f} units, while {:,.0f} passed and {:,.0f} more failed.',
            station, counted, passed, failed),
        format('The counts of {} come from the column {}, and {:,.0f} units failed.',
            station, heading, failed))
    || format(' If the counts leave out the failed units, those lower the OEE twice. Add '
        || 'good_only = true to the source {}.', path) as message
from stations join paths using (station) left join headings using (station)
where not is_good_only and (counts_passed or (heading is not null and counts_all is not true))
union all
select 'warning', 'good_counts_have_scrap', station, failed,
    format('{} counted {:,.0f} units, as many as passed ({:,.0f}) and failed ({:,.0f}) together, '
        || 'so the failed ones are made twice. Remove good_only from the source {}.',
        station, counted, passed, failed, path)
from stations join paths using (station) where is_good_only and counts_all
