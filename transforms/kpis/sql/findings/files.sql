-- One row for each finding about a file.
with newest_versions as (
    from loads where rows_read is not null
    qualify load_id = max(load_id) over (partition by source_id, file)
),

rejected as (
    select file, kind, count(*) as n, first(reason order by load_id, line_number) as example
    from rejects join loads using (load_id)
    group by all
),

outliers as (
    select
        file, first(name order by spans.first_start, name) as name,
        make_timestamp(min(spans.first_start))::date as day,
        max(bulk_start - spans.first_start) // 86400000000 as days
    from spans join loads using (load_id)
    where row_count > 0 and spans.first_start < bulk_start - $far
        and kind in (select kind from subjects)
    group by file
),

date_orders as (
    select source_id, proven_date_order, count(*) as files
    from loads where proven_date_order is not null group by all
),

torn_sources as (
    select source_id, min(files) as fewest from date_orders group by source_id having count(*) > 1
)

select 'error' as severity, 'refused_file' as topic, file as subject, null::double as value,
    refusal as message
from found_files where refusal is not null
union all
select 'error', 'outdated_rows', file, null,
    'Its rows stay as they were last read. A stored file is read again for new settings, a new '
    || 'release or --full-refresh, and this one could not be: ' || reread_error
from loads where reread_error is not null and rows_read is not null
union all
select 'warning', 'rejected_rows', file, n,
    format('{:,} {} row(s) were set aside; see rejected_rows. The first: {}', n, kind, example)
from rejected
union all
select 'error', 'date_order', file, null,
    'Its dates could be day-first or month-first, and other files of its source now disagree on '
    || 'that. Set date_order, with one source for each order.'
from loads semi join torn_sources using (source_id) where borrowed_date_order
union all
select 'warning', 'date_order', file, null,
    format('The dates of {} were read {}, unlike those of other files of its source. If a typo '
        || 'has caused that, set date_order.', file, replace(proven_date_order, '_', ' '))
from loads join date_orders using (source_id, proven_date_order) join torn_sources using (source_id)
where files = fewest
union all
select 'warning', 'stray_time', file, days,
    format('A row of {} in {} starts on {}, {:,} days before the rest of the file, and counts as '
        || 'written. If the year is a typo, correct it there.', name, file, day::varchar, days)
from outliers
union all
select severity, topic, subject, value, message
from load_findings semi join newest_versions using (load_id)
