-- One row for each file whose new version took away many more rows than it brought.
-- only if: exists (from replacements)
select 'warning' as severity, 'lost_rows' as topic, file as subject, sum(rows_lost) as value,
    format('A new version of {} replaced {:,} earlier rows within its time span, and has nothing '
        || 'in place of {:,} of them. If the file holds only new or changed rows, add changed_file = '
        || '"adds" to its source, and the rows come back. If they were meant to go, add '
        || 'changed_file = "replaces_span".',
        file, sum(rows_replaced)::bigint, sum(rows_lost)::bigint) as message
from replacements join loads using (load_id)
semi join (select load_id as earlier_id from loads) using (earlier_id)
where rows_lost > 0
group by source_id, file
