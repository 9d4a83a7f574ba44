-- Each line's one answer, beside that of the as_of before.
with earlier as (
    from history.line_forecasts
    where as_of = (
        select max(as_of) from history.line_forecasts where as_of < (select as_of from plant)
    )
)

select
    latest.*,
    earlier.as_of as earlier_as_of,
    earlier.probability as earlier_probability,
    earlier.demand_per_hour as earlier_demand
from line_forecasts as latest left join earlier using (line)
