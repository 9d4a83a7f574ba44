-- One row for each line and engine, with its reliability at each as_of of the last year. The
-- engine `forecast` is the line's one answer.
select
    line, engine,
    list(as_of::varchar order by as_of) as days,
    list([round(reliability, 6), round(reliability_low, 6), round(reliability_high, 6)] order by as_of) as figures
from (
    select line, engine, as_of, reliability, reliability_low, reliability_high
    from history.line_reliability
    union all
    select line, 'forecast', as_of, probability, probability_low, probability_high
    from history.line_forecasts
)
where reliability is not null
    and as_of between (select as_of - 365 from plant) and (select as_of from plant)
group by line, engine
