-- One row for each machine or station whose rows in the window differ between two files.
-- only if: (select count(*) from loads) > 1
with bounds as (
    select epoch_us(min(start_time)) as since, epoch_us(max(end_time)) as until
    from calendar where day between $window_start and $as_of
),

overlapping as (
    select load_id, subject_id, source_id, kind, file
    from spans join loads using (load_id), bounds
    where row_count > 0 and spans.last_start >= since
    window in_time as (partition by source_id, subject_id order by spans.first_start, load_id)
    qualify spans.last_start >= lead(spans.first_start) over in_time
        or spans.first_start <= max(spans.last_start) over (
            in_time rows between unbounded preceding and 1 preceding)
),

logged as (
    select load_id, subject_id, start, hash(count) as content from counts_rows
    union all
    select load_id, subject_id, start, hash(passed, failed, reworked, is_rework)
    from inspections_rows
    union all
    select load_id, subject_id, start, hash(state, reason_id, duration, stops) from totals_rows
    union all
    select load_id, subject_id, start, hash(state) from states_rows rows
    anti join cutoffs on cutoffs.load_id = rows.load_id and machine_id = subject_id
        and start >= cutoff
),

per_file as (
    select
        *, count(*) over (partition by source_id, subject_id, start, file) as in_file
    from (
        select distinct source_id, kind, subject_id, start, content, file
        from logged join overlapping using (load_id, subject_id)
        anti join outdated_spans as outdated on (outdated.load_id, outdated.subject_id)
            = (logged.load_id, logged.subject_id) and start between first and last
        anti join (from sources where (settings ->> '$.columns.id') <> '') using (source_id), bounds
        where start >= since and start < until
    )
),

-- No one file has all that is logged for the instant.
differing as (
    select kind, subject_id, start, min(file) as one, max(file) as other
    from per_file
    group by source_id, kind, subject_id, start having count(distinct content) > max(in_file)
)

select 'warning' as severity, 'differing_rows' as topic, name as subject, count(*) as value,
    format('Two files give {} different {} for the same time, {:,} time(s), such as {} and {}. '
        || '{}. If one corrects the other, add newest_file_wins = true to the source.',
        name, kind, count(*), first(one order by start, one), first(other order by start, one),
        if(kind = 'states', 'The graver state counts', 'Both count')) as message
from differing join subjects using (kind, subject_id)
group by name, kind
