-- One row for each line (or machine without one) and stretch between shifts in which it worked.
-- The rows as logged are asked, since a gap or a last state may fill the night with "running".
-- only if: exists (from machine_sums where not is_scheduled and running_us + down_us > 0)
with numbered as (
    select *, count(*) filter (is_scheduled) over (partition by calendar_id order by start) as pause
    from window_periods
),

pauses as (
    select calendar_id, pause, min(start) as pause_start, max("end") as pause_end
    from numbered where not is_scheduled group by all
),

machines as (
    select machine_id, calendar_id, coalesce(line, machine) as place
    from logged_machines semi join (
        from machine_sums
        where not is_scheduled and running_us + down_us > 0 and day >= $window_start
    ) using (machine_id)
),

recent as (
    select machines.*, start, "end", state, greatest(start, "end" - 1) as last_instant
    from states_rows join machines on subject_id = machine_id
    where greatest(start, "end") >= (select min(start) from window_periods)
),

inside as (
    select
        *,
        coalesce("end", lead(start) over in_time, start) as until
    from recent asof join pauses on recent.calendar_id = pauses.calendar_id
        and last_instant >= pause_start
    where start < pause_end
    window in_time as (partition by machine_id, pause order by start, state)
),

-- A row that lasts from one shift to the next says nothing of the time between them.
clipped as (
    select
        place, machine_id, pause_start, state_name, start >= pause_start + 30 * 60e6 as is_new,
        until < pause_end as has_ended,
        greatest(start, pause_start) as first, least(until, pause_end) as last
    from inside join state_names using (state)
    where state_name in ('running', 'down') and not (start <= pause_start and until >= pause_end)
),

-- Without running, a stop counts if it begins and ends there: "off" is often logged as down.
worked as (
    select
        place, pause_start, machine_id, min(first) as first, max(last) as last,
        coalesce(sum(last - first) filter (state_name = 'running'), 0) / 60e6 as running_minutes,
        coalesce(sum(last - first) filter (
            state_name = 'down' and is_new and has_ended and last - first < 12 * 3600e6), 0) / 60e6
            as down_minutes
    from clipped where state_name = 'running' or (is_new and has_ended) group by all
    having running_minutes >= 30 or down_minutes >= 15
)

select
    place, min(first) as start, least(max(last), min(first) + 86400000000) as "end",
    round(sum(running_minutes), 6) as running_minutes, round(sum(down_minutes), 6) as down_minutes,
    round(sum(running_minutes + down_minutes), 6) as minutes,
    (select count(distinct day) from window_periods where is_scheduled) as working_days,
    (select count(distinct coalesce(line, machine)) > 1 from logged_machines) as has_others
from worked group by place, pause_start
