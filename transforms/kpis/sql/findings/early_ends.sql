-- Each source with `gaps` and no logged_until that seems cut off before the end of its last day,
-- where the rest of that day is 2 % of the window or more: several machines' rows end at its very
-- last instant, or seven rows would have been usual since.
with logs as (
    select source_id, max(newest) as newest
    from spans join loads using (load_id) semi join (from filled where not has_until) using (source_id)
    where row_count > 0 group by source_id
),

logged as (
    select source_id, newest, count(*) as n,
        count(distinct subject_id) filter ("end" = newest) as ending
    from states_rows join loads using (load_id) join logs using (source_id)
    where coalesce("end", start) >= (select min(start) from window_periods)
    group by all
),

worked as (
    select source_id, machine_id, reaches.start as since, reaches."end" as until,
        periods.start, periods."end"
    from reaches join logged_machines using (machine_id)
    join window_periods periods using (calendar_id)
    where is_scheduled and not is_break
),

times as (
    select source_id, newest, n, ending, count(distinct machine_id) as machines,
        sum(greatest(least("end", newest) - greatest(start, since), 0)) as before_us,
        sum(greatest(least("end", until) - greatest(start, newest), 0)) as after_us
    from logged join worked using (source_id)
    group by all
)

select path, gaps, newest, after_us / machines / 60e6 as minutes
from times join filled using (source_id)
where after_us >= 0.02 * before_us and after_us > 0 and (ending > 1 or n * after_us >= 7 * before_us)
