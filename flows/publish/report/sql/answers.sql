-- One row for each line and engine, beside its row of the as_of before. A line's first row is the
-- figure that allows for the most.
with earlier as (
    from history.line_reliability
    where as_of = (
        select max(as_of) from history.line_reliability where as_of < (select as_of from plant)
    )
)

select
    latest.*,
    engine = 'simulated' and line in (
        select subject from data_quality where topic = 'simulation_off'
    ) as is_unlike_logs,
    engine = 'simulated' and line in (
        select line from line_forecasts where basis is null or basis = 'past_output'
    ) as is_set_aside,
    (select gap_reason from line_forecasts where line = latest.line and basis <> 'past_output')
        as gap_reason,
    earlier.as_of as earlier_as_of,
    earlier.reliability as earlier_reliability,
    earlier.demand as earlier_demand
from line_reliability as latest left join earlier using (line, engine)
order by
    latest.reliability is null,
    list_position(['simulated', 'flow', 'maintenance', 'batch', 'order'], engine)
