-- One row for each counter's day and kind of event, with its first reading as an example.
with events as (
    select kind, subject_id, place_id, start, event, null as level
    from counter_rises where event is not null
    union all
    select kind, subject_id, place_id, start, 'false', level
    from counter_readings join verdicts using (position)
)

select
    kind, subject_id, day, event, count(distinct events.start) as n,
    min(events.start) as first_start, first(level order by events.start, level) as first_level
from events
asof join place_periods on events.place_id = place_periods.place_id
    and events.start > place_periods.start
group by all
