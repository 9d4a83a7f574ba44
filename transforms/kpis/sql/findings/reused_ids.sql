-- One row for each source with a file of which a third was superseded at other machines or times.
-- `{table}` is the rows of a kind.
with pairs as (
    select
        source_id, old.id, old.file as one, new.file as other, old.load_id,
        old.subject_id <> new.subject_id or old.start <> new.start as has_moved
    from (select * from superseded_{table} join loads using (load_id)) as old
    join (select * from {table} join loads using (load_id)) as new using (source_id, id)
),

by_load as (
    select source_id, load_id, count(*) as moved, min(id) as id, arg_min(one, id) as one,
        arg_min(other, (id, other)) as other
    from pairs where has_moved group by all
)

select source_id, sum(moved)::bigint as moved, first((id, one, other) order by one, id) as example
from by_load join loads using (source_id, load_id)
where moved >= 3 and 3 * moved >= rows_loaded
group by all
