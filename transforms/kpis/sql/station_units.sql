-- One row for each station, day and shift with inspections or counts, up to $as_of.
with inspected as (
    select
        station, day, shift, is_scheduled,
        sum(columns('passed|failed|reworked'))::double
    from inspections_sums join inspections_subjects using (subject_id)
    group by station, day, shift, is_scheduled
),

counted as (
    select station, day, shift, is_scheduled, sum(units)::double as counted
    from counts_sums join counts_subjects using (subject_id)
    where is_scheduled and station is not null
    group by all
)

-- Units made outside shifts have no planned time to set against, so OEE leaves them out.
select
    *,
    case
        when count(counted) over (partition by station, day) > 0 then counted
        when is_scheduled then passed + failed + rework_passed + rework_failed
    end as units_made
from inspected full join counted using (station, day, shift, is_scheduled)
where day <= $as_of
