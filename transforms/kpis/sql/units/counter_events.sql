-- One row for each counter's day and kind of event.
select kind, subject_id, day, event, count(distinct events.start) as n
from (from counter_rises where event is not null) as events
asof join place_periods on events.place_id = place_periods.place_id
    and events.start > place_periods.start
group by all
