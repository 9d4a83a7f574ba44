-- One row for each file whose rejected rows in the window leave no no_data behind: in a source
-- with `gaps`, or with rows that last until the next.
-- only if: exists (from rejects)
with bounds as (select min(start) as since, max("end") as until from window_periods)

select 'warning' as severity, 'rejected_stops' as topic, file as subject, count(*) as value,
    format('The time of {:,} rejected row(s) of {}, such as line {}, {}. Stops among them are '
        || 'missing from the figures. Correct the rows; see rejected_rows.',
        count(*), file, min(line_number),
        if(gaps = 'no_data', 'keeps the state logged before them, even if that is running',
            'counts as ' || gaps)) as message
from rejects join loads using (load_id) join logs using (source_id), bounds
where (gaps <> 'no_data' or load_id in (select load_id from spans where has_open))
    and coalesce(rejects.start, last_instant, since) >= since
    and coalesce(rejects.start, first_start, since) < until
group by file, gaps
