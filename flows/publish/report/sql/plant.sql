-- The plant, with the first day of the window that has logs.
select
    * replace (epoch(refreshed_at) as refreshed_at),
    (select min(day) from station_days where day between window_start and as_of) as first_day
from plant
