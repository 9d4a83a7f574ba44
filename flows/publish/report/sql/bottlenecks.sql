-- One row for each station: its share of the window as the bottleneck, sole or shifting, and the
-- same for up to 45 stretches of the line's worked days.
with known as (
    select *, dense_rank() over (partition by line order by day) - 1 as place from bottlenecks
    where sole_share is not null and active_minutes > 0
        and day between (select window_start from plant) and (select as_of from plant)
),

stretches as (
    select
        line, station, stretch, min(day) as first_day, max(day) as last_day,
        sum(active_minutes) as active, sum(sole_share * active_minutes) as sole,
        sum(shifting_share * active_minutes) as shifting
    from (select *, place // (1 + max(place) over (partition by line) // 45) as stretch from known)
    group by line, station, stretch
)

select
    line, station, min(first_day) as first_day, max(last_day) as last_day,
    sum(sole) / sum(active) as sole_share, sum(shifting) / sum(active) as shifting_share,
    max(max(stretch)) over (partition by line) + 1 as stretches,
    list((stretch, round(100 * sole / active)::int, round(100 * shifting / active)::int) order by stretch) as bars
from stretches left join (select station, position from stations) using (station)
group by line, station, position
order by position
