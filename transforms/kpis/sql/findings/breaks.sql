-- One row for each station that works through fixed breaks. `logged` has, for each machine and
-- period, the time that its logs show it running and resting.
with periods as (
    select
        *, "end" - start as us,
        is_break and running_us >= 0.8 * us as is_worked,
        is_break and resting_us >= 0.8 * us as is_kept
    from logged join logged_machines using (machine_id) where is_scheduled and station is not null
),

shifts as (
    select
        station, machine, day, shift, sum(us) filter (is_break) / 60e6 as break_minutes,
        count(*) filter (is_break) as breaks, count(*) filter (is_worked) as worked,
        count(*) filter (is_kept) as kept,
        coalesce(sum(running_us) filter (is_worked), 0) / 60e6 as worked_minutes,
        sum(resting_us) filter (not is_break) / 60e6 as other_rest
    from periods group by all having breaks > 0
),

compared as (
    select
        shifts.*,
        worked > 0 and other_rest / worked_minutes between 0.8 and 1.25 as is_moved,
        ideal_minutes > running_minutes * (1 + 1e-9) and ideal_minutes <= running_minutes
            + sum(worked_minutes) over (partition by station, day, shift) as needs_break
    from shifts left join kpi_station_shifts using (station, day, shift)
),

stations as (
    select
        station, sum(breaks)::bigint as breaks, sum(worked)::bigint as worked, sum(kept) as kept,
        round(sum(worked_minutes), 6) as minutes, max(break_minutes) as break_minutes,
        max(day) filter (worked > 0) as last_day, count(*) as shifts,
        count(*) filter (is_moved) as moved, count(*) filter (needs_break) as needed
    from compared group by station
),

too_fast as (
    select station from kpi_station_shifts semi join shifts using (station, day, shift)
    group by station having sum(ideal_minutes) > 1.25 * sum(running_minutes)
)

-- Many logs say "running" through every break, and that is why breaks are listed. So more is
-- needed: a log that shows other breaks, the same rest at another time, or too many units.
select 'warning' as severity, 'work_in_breaks' as topic, station as subject, minutes as value,
    format('{} ran through {:,} of its last {:,} fixed breaks ({:,.0f} minutes, last on {}). That '
        || 'time is left out while its units count, and a break taken later counts as a loss. If '
        || 'breaks move or are covered by relief, replace breaks with break_minutes = {:.0f} in '
        || 'its [[shifts]].',
        station, worked, breaks, minutes, last_day::varchar, break_minutes) as message
from stations
where worked >= 0.03 * breaks and (
    kept >= 0.2 * breaks or moved >= greatest(2, 0.6 * shifts)
    or (needed >= greatest(1, 0.03 * shifts) and station not in (from too_fast)))
