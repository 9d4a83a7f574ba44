-- One row for each line whose output is far from what the station before passed on to it.
-- only if: exists (from kpi_stations where position > 1)
with days as (
    select line, station, position, day, units_made, units_made - coalesce(failed, 0) as good
    from kpi_station_days join kpi_stations using (line, station)
    where day between $window_start and $as_of and units_made > 0
),

pairs as (
    select
        line, last.station, earlier.station as earlier_station,
        round(sum(last.units_made), 6) as units, round(sum(earlier.good), 6) as earlier_units
    from days as last join days as earlier using (line, day)
    where earlier.position < last.position
    group by line, last.station, earlier.station, last.position, earlier.position
    qualify row_number() over (partition by line order by last.position desc, earlier.position desc) = 1
)

select 'warning' as severity, 'line_units' as topic, line as subject, units as value,
    format('The output and OEE of {} rest on the {:,.0f} units of {}, but {} passed on {:,.0f} in the '
        || 'same days. If one only inspects samples, add a source of its counts. If one counts packs '
        || 'or shots, give its source a multiplier.',
        line, units, station, earlier_station, earlier_units) as message
from pairs
where greatest(units, earlier_units) >= greatest(100, 1.9 * least(units, earlier_units))
