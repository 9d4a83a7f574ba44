-- One row for each log, machine or station, shift and crew.
with states as (
    select subject_id, crew_id, start, greatest("end", start + 1) as "end"
    from states_rows where crew_id > 0 and coalesce("end", start) >= $since
),

-- A row that marks a change has no length of its own, and counts as a minute.
crewed as (
    select kind, subject_id, place_id, crew_id, coalesce(began, start) as start,
        if(began is null, start + 1, start) as "end", false as is_time
    from unit_rows where crew_id > 0
    union all
    select kind, subject_id, subject_id, crew_id, start, "end", true
    from states join states_subjects using (subject_id)
),

pieces as (
    select crewed.*, unnest(range(coalesce(first.period, opening), last.period + 1)) as period
    from crewed
    join (select place_id, min(period) as opening from place_periods group by all) using (place_id)
    asof left join place_periods as first
        on crewed.place_id = first.place_id and crewed.start >= first.first_stamp
    asof join place_periods as last
        on crewed.place_id = last.place_id and crewed."end" > last.first_stamp
)

select
    kind, subject_id, day, shift, crew_id,
    sum(if(is_time, greatest(
        least(pieces."end", periods."end") - greatest(pieces.start, periods.start), 60000000), 1))
        as weight
from pieces join place_periods as periods using (period)
group by all
