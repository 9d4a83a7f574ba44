-- One row for each source with rows in the window that start outside the span that it states.
select 'warning' as severity, 'logged_span' as topic, path as subject, count(*) as value,
    format('{:,} row(s) of {} lie outside its logged_from and logged_until. They count, but the '
        || 'time between them is no_data, not {}. Widen the span; logged_until = "last_row" '
        || 'follows the log.', count(*), path, gaps) as message
from states_rows rows join loads using (load_id) join filled using (source_id)
join reaches on reaches.source_id = loads.source_id and machine_id = subject_id
where rows.start >= (select min(start) from window_periods)
    and ((has_from and coalesce(rows."end", rows.start) < reaches.start)
        or (has_until and rows.start > reaches."end"))
group by path, gaps
