-- One row for each machine and stretch of time in which its running time has to be known: the
-- pieces of rows that cross periods, and from $first_day on the runs of a product.
select distinct machine_id, piece_start as start, piece_end as "end"
from unit_pieces join place_machines using (kind, subject_id)
where row_id is not null
union
select place_id, start, "end"
from place_periods where product_id > 0 and is_scheduled and day >= $first_day
