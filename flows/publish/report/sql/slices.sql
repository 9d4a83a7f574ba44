-- One row for each machine, state and slice of one day, with the state's share of the slice.
with stretches as (
    select
        machine, state,
        (epoch(start_time) - {first_second}) / {slice_seconds} as opens,
        (epoch(end_time) - {first_second}) / {slice_seconds} as closes
    from timeline
    where day = date '{day}' and (state <> 'running' or reason is distinct from '(less untimed losses)')
    qualify bool_or(state not in ('no_data', 'planned_stop')) over (partition by machine)
)

select machine, state, slice, sum(least(closes, slice + 1) - greatest(opens, slice)) as share
from (select *, unnest(range(floor(opens)::int, ceil(closes)::int)) as slice from stretches)
group by all
