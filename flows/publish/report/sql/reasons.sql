-- One row for each of a line's ten largest reasons for down time and setups, and one for the rest.
-- Time without a reason is told apart by its machine. Where no length is known, stops are counted.
with known as (
    select
        *, bool_or(minutes > 0) over area is true as is_timed,
        count(distinct reason) filter (minutes is null) over area as untimed
    from downtime_reasons
    where state in ('down', 'setup')
    window area as (partition by line)
),

ranked as (
    select
        line, is_timed, untimed, state, reason,
        if(reason = '(no reason)', machine, null) as unexplained_at,
        sum(if(is_timed, minutes, stops)) as size,
        if(count(stops) = count(*), sum(stops), null) as stops,
        row_number() over (
            partition by line order by size desc, reason, state, unexplained_at
        ) as place
    from known
    where if(is_timed, minutes, stops) > 0
    group by line, is_timed, untimed, state, reason, unexplained_at
)

select
    line, is_timed, untimed, min(state) as state, left(min(reason), 200) as reason,
    min(unexplained_at) as unexplained_at,
    count(*) as reasons, sum(size) as size,
    if(count(stops) = count(*), sum(stops), null)::bigint as stops
from ranked
group by line, is_timed, untimed, least(place, 11)
order by least(place, 11)
