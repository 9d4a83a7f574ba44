-- One row for each load of counts or inspections and each name in it with rows in the window.
select
    load_id, source_id, kind, subject_id, station, subjects.name, spans.name as spelling,
    calendar_id, path, is_counter, is_good_only, may_be_per_product, spans.last_start
from spans
join loads using (load_id)
join subjects using (kind, subject_id)
join settings using (source_id)
where kind in ('counts', 'inspections') and row_count > 0 and station is not null
    and newest >= (select min(start) from window_periods)
    and spans.first_start < (select max("end") from window_periods)
