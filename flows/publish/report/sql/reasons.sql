-- One row for each of a line's ten largest reasons for down time and setups, and one for the rest.
-- Time without a reason is told apart by its machine.
with ranked as (
    select
        line, state, reason, if(reason = '(no reason)', machine, null) as unexplained_at,
        sum(minutes) as minutes, if(count(stops) = count(*), sum(stops), null) as stops,
        row_number() over (
            partition by line order by sum(minutes) desc, reason, state, unexplained_at
        ) as place
    from downtime_reasons
    where state in ('down', 'setup') and minutes > 0
        -- A ranking that lacked the reasons whose time is not known would mislead.
        and not exists (
            from downtime_reasons as other where other.line is not distinct from downtime_reasons.line
                and other.state in ('down', 'setup') and other.minutes is null)
    group by line, state, reason, unexplained_at
)

select
    line, min(state) as state, left(min(reason), 200) as reason,
    min(unexplained_at) as unexplained_at,
    count(*) as reasons, sum(minutes) as minutes,
    if(count(stops) = count(*), sum(stops), null)::bigint as stops
from ranked
group by line, least(place, 11)
order by least(place, 11)
