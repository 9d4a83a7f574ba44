-- For each machine in `logs`, the rows of an explaining source whose state and reason reached no
-- stop near them. `segments` are the stops, and the time outside work, in which none is expected.
with notes as (
    select distinct machine_id, machine, rows.start, coalesce(rows."end", rows.start) as "end",
        state, reason_id
    from states_rows rows join loads using (load_id) join logs on machine_id = subject_id
    anti join cutoffs on cutoffs.load_id = rows.load_id and cutoffs.machine_id = subject_id
        and rows.start >= cutoff
    where loads.source_id = $source_id and rows.start >= logs.start and rows.start < logs."end"
        and state not in (select state from state_names where state_name in ('running', 'no_data'))
)

select machine, count(*), min(start) from notes
where not exists (
    from segments
    where segments.machine_id = notes.machine_id and if(
        is_worked,
        segments.state = notes.state and notes.reason_id in (0, segments.reason_id)
            and segments.start <= notes."end" + $tolerance
            and segments."end" >= notes.start - $tolerance,
        segments.start <= notes.start and segments."end" > notes.start)
)
group by machine
