-- One row for each area: its planned time and losses in the window. A line's are those of its
-- pacing station. Days without an OEE count only if no day has one. Where many stops have no
-- length, there is no row: the days that are left would be the good ones.
with all_days as (
    select *, output_loss_minutes as unit_loss_minutes from line_days
    where planned_minutes > unlogged_minutes or oee is not null
    union all by name
    select *, quality_loss_minutes as unit_loss_minutes from station_days where line is null
),

known as (
    select *, oee + speed_loss_minutes + unit_loss_minutes is not null as has_oee,
        sum(planned_minutes) over (partition by line) as all_minutes,
        avg((running_minutes is null)::int) over (partition by line) as untimed_share
    from all_days
    where planned_minutes > 0 and day between (select window_start from plant) and (select as_of from plant)
    qualify running_minutes is not null and untimed_share <= 0.1
        and has_oee = bool_or(has_oee) over (partition by line)
)

select
    line, bool_and(has_oee) as has_oee, sum(planned_minutes) / max(all_minutes) as covered,
    if(count(distinct pacing_station) = 1, min(pacing_station), null) as pacing_station,
    sum(columns('^(planned|running|down|setup|blocked|starved|idle|speed_loss|unit_loss)_minutes$'))
from known group by line
