-- The ten largest products, and crews, of each area. A line's are those of one station: of the
-- stations that tell them apart, the one that set the pace most often.
with both_kinds as (
    select 'product' as kind, product as name, * from product_summary
    qualify bool_or(product <> '(no product)') over (partition by station)
    union all by name
    select 'crew' as kind, crew as name, * from crew_summary
),

paced as (
    select pacing_station as station, count(*) as days from line_days
    where day >= (select window_start from plant) group by all
),

chosen as (
    from both_kinds left join paced using (station)
    where coalesce(units_made, passed + failed, 0) + coalesce(planned_minutes, 0) > 0
    qualify line is null or dense_rank() over (partition by line, kind order by days desc nulls last, station) = 1
)

select
    line, kind, station, left(name, 120) as name, planned_minutes, units_made, availability,
    performance, passed / nullif(passed + failed, 0) as qualified_rate, oee,
    count(*) over (partition by line, kind) as alike
from chosen
qualify row_number() over (
    partition by line, kind order by units_made desc nulls last, planned_minutes desc, station, name) <= 10
order by if(kind = 'crew', [0], [coalesce(units_made, 0), planned_minutes]) desc, station, name
