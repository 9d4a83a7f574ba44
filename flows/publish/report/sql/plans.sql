-- One row for each plan, the unfinished ones first: a line's first twelve, and the one most at
-- risk. Times are in seconds since the epoch.
with curves as (
    select
        line, plan,
        list([epoch(time), output_low, output_25, output_median, output_75, output_high]
            order by time) as curve
    from plan_curves group by line, plan
)

select
    * replace (
        epoch(start) as start, epoch(due) as due,
        epoch(finish_median) as finish_median, epoch(finish_90) as finish_90),
    plan_status in ('open', 'overdue') as is_open,
    count(*) over (partition by line) as plans
from plan_forecasts left join curves using (line, plan)
qualify row_number() over (partition by line order by not is_open, if(is_open, sequence, -sequence)) <= 12
    or row_number() over (partition by line order by
        not is_open, plan_status <> 'overdue', probability, sequence) = 1 and is_open
order by not is_open, sequence
