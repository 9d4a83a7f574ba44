-- One row for each line and horizon. The two misses are of the same forecasts.
select
    line, horizon, count(*) as forecasts, count(*) filter (is_in_range) as in_range,
    avg(good_units) as good_units,
    avg(abs(likely_units - good_units)) filter (past_units is not null) as miss,
    avg(abs(past_units - good_units)) as past_miss,
    bool_or(basis <> 'past_output') as has_model
from forecast_checks
group by line, horizon
order by list_position(['shift', 'day', 'week'], horizon)
