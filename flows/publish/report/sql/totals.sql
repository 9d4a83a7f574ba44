-- One row for each line and as_of: the latest, then the one before it.
select
    line, as_of,
    as_of = (select as_of from plant) as is_latest,
    if(bool_or(incomplete_shifts > 0 and up_minutes is null), null,
        sum(up_minutes) / nullif(sum(up_minutes + down_minutes), 0)) as efficiency,
    sum(passed) / nullif(sum(passed + failed), 0) as qualified_rate,
    sum(planned_minutes) / nullif(sum(planned_minutes + no_data_minutes), 0) as coverage,
    sum(passed + failed) as inspected,
    if(bool_or(incomplete_shifts > 0 and failures is null), null, sum(failures))::bigint as failures
from history.station_summary
where as_of in (
    select distinct as_of from history.station_summary
    where as_of <= (select as_of from plant)
    order by as_of desc limit 2
)
group by line, as_of
order by as_of desc
