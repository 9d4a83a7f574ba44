-- For each source with `gaps` and no logged_from, the machines whose late first row costs them over
-- a fifth of its working days in the window.
with logged as (
    select source_id, path, gaps, machine, calendar_id, first_day,
        min(first_day) over (partition by source_id) as begins
    from reaches join filled using (source_id) join logged_machines using (machine_id)
    where not has_from
),

late as (
    select path, gaps, begins, machine, first_day,
        count(distinct day) filter (day < first_day) as lost
    from logged join calendar using (calendar_id)
    where is_scheduled and day between greatest(begins, $window_start) and $as_of
    group by all having lost > count(distinct day) / 5
)

select path, gaps, begins, list(machine order by machine) as machines,
    list(first_day order by machine) as first_days, max(lost) as days
from late group by all
