-- One row for each machine, day and cause of time not spent running in the window.
-- Reasons that differ only in case are one.
with in_window as (
    from cause_sums where day between $window_start and $as_of
),

reasons as (
    select
        reason_id, min(logged_reason) over alike as logged_reason,
        min(min_group) over alike as reason_group
    from (
        select *, min(logged_group) over (partition by lower(logged_group)) as min_group
        from reason_names semi join in_window using (reason_id))
    window alike as (partition by lower(logged_reason))
),

logged as (
    select
        machine, line, station, day, state_name as state,
        coalesce(logged_reason, starved_by, '(no reason)') as reason, reason_group,
        us, stops, failures
    from in_window
    join logged_machines using (machine_id)
    join state_names using (state)
    left join reasons using (reason_id)
    left join feeder_names using (starved_by_id)
),

logged_stops as (
    select machine, day, sum(us)::bigint as logged_us
    from logged where state = 'planned_stop' group by all
),

breaks as (
    select
        machine, line, station, day, 'planned_stop' as state, '(break)' as reason,
        null as reason_group,
        (planned_stop_minutes * 60e6)::bigint - coalesce(logged_us, 0) as us,
        null::integer as stops, 0 as failures
    from kpi_machine_days left join logged_stops using (machine, day)
    where day between $window_start and $as_of
)

from logged
union all
from breaks where us > 0
