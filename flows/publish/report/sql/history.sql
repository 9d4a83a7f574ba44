-- One row for each line and engine, with its reliability at each as_of of the last year.
select
    line, engine,
    list(as_of::varchar order by as_of) as days,
    list([reliability, reliability_low, reliability_high] order by as_of) as figures
from history.line_reliability
where reliability is not null
    and as_of between (select as_of - 365 from plant) and (select as_of from plant)
group by line, engine
