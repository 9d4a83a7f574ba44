-- One row for each line and curve. Of points within half a percentage point of each other, the
-- first and the last are kept, so that the curve is off by less than that.
with points as (
    select line, engine as curve, demand as x, reliability, null as today from demand_curves
    union all
    select line, 'budget', maintenance_budget, reliability, null from budget_curves
    union all
    select line, 'cycle', cycle_minutes, reliability, cycle_minutes / cycle_ratio
    from cycle_time_curves
),

bands as (
    select
        line, curve, min(today) as today,
        min([x, reliability]) as first, max([x, reliability]) as last
    from points
    where isfinite(x) and reliability is not null
    group by line, curve, floor(200 * reliability)
)

select line, curve, min(today) as today, list(distinct point order by point) as points
from (select line, curve, today, unnest([first, last]) as point from bands)
group by line, curve
