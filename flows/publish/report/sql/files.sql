-- One row for the plant.
select
    count(distinct file) filter (status = 'loaded') as loaded,
    count(distinct file) filter (status = 'refused') as refused,
    coalesce(sum(rows_stored), 0)::bigint as stored_rows,
    (select count(*) from rejected_rows) as rejected_rows
from files
