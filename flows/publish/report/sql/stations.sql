-- One row for each station with logged units in the window: in flow order, else the worst first.
select
    station_summary.line, station, availability, performance, oee, units_made, failed, note,
    nullif(passed + failed, 0) as inspected,
    passed / nullif(passed + failed, 0) as qualified_rate
from station_summary left join stations using (station)
where passed + failed > 0 or units_made is not null
order by position, passed / nullif(passed + failed, 0), station
