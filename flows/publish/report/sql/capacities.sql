-- One row for each station and capacity level. Levels within a fiftieth of the station's top are
-- taken together, though never from both sides of its load.
select
    line, station, is_short,
    max(capacity_per_hour) as capacity, sum(probability) as probability
from (
    select
        *,
        capacity_per_hour < load - 1e-9 as is_short,
        max(capacity_per_hour) over (partition by station) as top
    from capacity_distributions
    left join (select station, load from station_loads where engine = 'flow') using (station)
    where probability > 0
)
group by line, station, is_short, ceil(50 * capacity_per_hour / nullif(top, 0))
order by capacity
