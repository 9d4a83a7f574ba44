-- One row for each feeder and method, with its curve.
select
    line, feeder, method,
    list([rate_per_hour, round(throughput_per_hour, 3)] order by rate_per_hour) as points
from feeder_sensitivity
where throughput_per_hour is not null
group by all
order by feeder, method
