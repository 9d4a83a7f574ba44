-- One row for each source, machine or station, and shift: its units, and whether a source of
-- higher priority has data there for any of the same machines.
with sums as (
    select
        kind, subject_id, source_id, priority, day, shift, is_scheduled,
        bool_and(is_scrap_log) as is_scrap_log, max(until) as until,
        coalesce(sum(coalesce(count, 0) + coalesce(passed, 0) + coalesce(failed, 0))
            filter (not is_rework), 0) as units
    from all_unit_sums join unit_sources using (source_id)
    group by all
),

by_machine as (
    select
        *,
        priority < max(priority) over (partition by kind, machine_id, day, shift, is_scheduled)
            as is_outranked
    from sums join place_machines using (kind, subject_id)
)

select
    kind, subject_id, source_id, day, shift, is_scheduled, is_scrap_log, units, until,
    bool_or(is_outranked) as is_set_aside
from by_machine group by all
