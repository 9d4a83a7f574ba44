-- One row for each station of a line, in flow order, with the parameters that the engines used.
select
    stations.*, station_parameters.* exclude (station, line),
    blocked_share, starved_share, load, station_reliability
from stations
left join station_parameters using (station)
left join (select station, blocked_share, starved_share from station_summary) using (station)
left join (
    select station, load, station_reliability from station_loads where engine = 'flow'
) using (station)
where stations.line is not null
order by position
