-- The three largest reasons for down time and setups on each of an area's last days with any.
select line, day, machine as station, state, left(reason, 120) as reason, minutes, stops
from downtime_days
where minutes is distinct from 0
qualify dense_rank() over (partition by line order by day desc) <= 2
    and row_number() over (
        partition by line, day order by minutes desc nulls last, stops desc, machine, reason) <= 3
order by minutes desc nulls last, stops desc, machine, reason
