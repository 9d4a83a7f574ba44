-- The five stops that cost each line the most time in the window, of the time that is known.
select
    line_losses.line, line_losses.station, state, left(reason, 120) as reason,
    sum(minutes / machine_count) as minutes,
    bool_or(count(minutes) < count(*)) over (partition by line_losses.line) as has_untimed_stops
from line_losses join stations on stations.station = pacing_station
where is_traced and state <> 'planned_stop' and minutes is distinct from 0
    and day between (select window_start from plant) and (select as_of from plant)
group by line_losses.line, line_losses.station, state, line_losses.reason
qualify sum(minutes) > 0 and row_number() over (
    partition by line_losses.line order by sum(minutes / machine_count) desc nulls last, line_losses.station, line_losses.reason) <= 5
order by minutes desc, station, reason
