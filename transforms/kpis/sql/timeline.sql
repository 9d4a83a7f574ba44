-- One row for each segment of `segments`, in words.
select
    machine,
    make_timestamptz(start) as start_time,
    make_timestamptz("end") as end_time,
    day, shift, shift_key, state_name as state,
    coalesce(logged_reason, if(is_break, '(break)', null), if(state_name = 'running', mark, null))
        as reason,
    logged_group as reason_group,
    starved_by, speed_share,
    ("end" - start) / 60e6 as minutes
from segments
join logged_machines using (machine_id)
join state_names using (state)
join (select calendar_id, day, shift, shift_key from calendar) using (calendar_id, day, shift)
left join (
    select distinct machine_id, day, shift, '(less untimed losses)' as mark from total_sums
) using (machine_id, day, shift)
left join reason_names using (reason_id)
left join feeder_names using (starved_by_id)
where day >= first_day and (day <= $as_of or not is_scheduled)
