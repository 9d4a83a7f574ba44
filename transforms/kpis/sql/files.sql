-- One row for each file and source that reads it.
with newest_versions as (
    from loads where rows_read is not null
    qualify load_id = max(load_id) over (partition by source_id, file)
),

stored as (
    select
        source_id, file, sum(row_count)::bigint as rows_stored,
        make_timestamptz(min(spans.first_start)) as first_time,
        make_timestamptz(max(newest)) as last_time
    from spans join loads using (load_id)
    where row_count > 0
    group by all
),

replaced as (select load_id, sum(rows_replaced)::bigint as rows_replaced from replacements group by all),

known as (
    select
        *,
        found_files.file is not null as is_present,
        coalesce(refusal, case when is_present then reread_error end) as note
    from newest_versions
    left join replaced using (load_id)
    full join found_files using (source_id, file)
    left join stored using (source_id, file)
)

select
    file, source_id, settings ->> 'name' as source, settings ->> 'kind' as kind,
    if(note is null, 'loaded', 'refused') as status,
    is_present,
    coalesce(columns('^rows_'), 0),
    first_time, last_time, sha256, run_id, note
from known join sources using (source_id)
