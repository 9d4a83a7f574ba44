-- One row for each machine, shift and product that its state log names.
select
    machine_id, day, shift, product_id,
    sum(planned_us) as planned_us, sum(running_us) as running_us
from place_periods
join (select *, machine_id as place_id from span_times) using (place_id, start, "end")
where product_id > 0 and is_scheduled and planned_us > 0
group by all
