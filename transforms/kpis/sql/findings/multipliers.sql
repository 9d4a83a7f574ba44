-- One row for each station whose counts seem to be of shots or packs, each of several units.
with columns as (
    select
        station, path, heading, is_named, bool_and(is_multiple) as is_multiple,
        sum(value * units) / sum(units) as factor, min(value) as least, max(value) as most
    from window_spares where field = 'multiplier' group by all having factor >= 1.2
),

totals as (
    select station, sum(count) as counted, sum(passed + failed) filter (not is_rework) as inspected
    from rated_units where day between $window_start and $as_of
    group by station having counted > 0
),

likely as (
    select columns.*, performance
    from columns join totals using (station) join window_summary using (station)
    where case
        when abs(inspected / counted / factor - 1) < 0.05 then true
        when performance is null then is_named and not is_multiple
        when is_named then performance * factor <= 1.1
        else performance < 0.52 and performance * factor between 0.6 and 1.02
    end
    qualify row_number() over (
        partition by station order by is_named desc, factor desc, heading, path) = 1
)

select 'warning' as severity, 'multiplier' as topic, station as subject, round(factor, 6) as value,
    format('Each count of {} is taken as one unit, but {} has the unread column {} ({}).',
        station, path, heading,
        if(least = most, format('always {:.0f}', most), format('{:.0f} to {:.0f}', least, most)))
    || coalesce(format(' Performance is {:.0f} %, and would be about {:.0f} % with it.',
        100 * performance, 100 * performance * factor), '')
    || format(' If it holds the units for each count, such as cavities, add multiplier = {} to '
        || 'the source''s columns; if not, add multiplier = "".', heading) as message
from likely
union all
select 'warning', 'multiplier', station, round(inspected / counted, 6),
    format('{} inspected {:,.0f} units but counted only {:,.0f}. If it counts shots or packs, add '
        || 'constants = {{ multiplier = {:.0f} }} to the source of its counts. If the total is '
        || 'repeated for each defect, add total = "" to the columns of the inspections.',
        station, inspected::double, counted::double, (inspected / counted)::double)
from totals anti join likely using (station) join window_summary using (station)
where inspected > 1.9 * counted and abs(inspected / counted - round(inspected / counted)) < 0.1
    and coalesce(performance * inspected / counted <= 1.1, true)
