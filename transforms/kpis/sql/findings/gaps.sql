-- One row for each finding about the window of a source that says what its gaps are. Such a source
-- has no no_data, so what is missing from it shows nowhere else. `filled` lists them.
with working_days as (
    select day, epoch_us(min(start_time)) as start, epoch_us(max(end_time)) as "end"
    from calendar where is_scheduled and day between $window_start and $as_of
        and calendar_id in (
            select calendar_id from timed_subjects join spans using (subject_id)
            join loads using (load_id) semi join filled using (source_id))
    group by day
),

logged as (
    select source_id, file, subject_id, start, "end", state
    from states_rows join loads using (load_id) semi join filled using (source_id)
    where coalesce("end", start) >= (select min(start) from working_days)
    union all
    select source_id, file, subject_id, coalesce(working_days.start, rows.start), null, state
    from totals_rows rows join loads using (load_id) semi join filled using (source_id)
    left join working_days using (day)
    where rows.day is null or working_days.day is not null
),

days as (
    select source_id, day, count(*) as n
    from logged join working_days
        on logged.start < working_days."end"
        and coalesce(logged."end", logged.start) >= working_days.start
    group by all
),

-- With five rows on an average day, chance leaves under one day in a hundred without any.
empty_days as (
    select source_id, count(*) as n, min(day) as example
    from (select source_id, min(day) as first, max(day) as last from days
        group by source_id having avg(n) >= 5)
    join working_days on day between first and last
    anti join days using (source_id, day)
    group by source_id
),

open_stops as (
    select file, count(*) as n, min(machine) as example
    from (select distinct source_id, file, subject_id as machine_id, start, state from logged)
    semi join untimed_stops using (source_id, machine_id, start, state)
    join logged_machines using (machine_id)
    group by file
),

-- A stop that is still open lasts until the newest row of its source. Then the gap begins.
unended as (
    select file, machine, logged.start, sum(
        greatest(least(gap."end", periods."end") - greatest(stop."end", periods.start), 0)
    ) / 60e6 as minutes
    from (select distinct * from logged where "end" is null) as logged
    join state_names using (state) join filled using (source_id)
    join logged_machines on machine_id = subject_id
    join reaches as stop on (stop.machine_id, stop.source_id, stop.start)
        = (subject_id, -logged.source_id, logged.start)
    join reaches as gap on (gap.machine_id, gap.source_id) = (subject_id, logged.source_id)
    join window_periods as periods using (calendar_id)
    where state_name in ('down', 'setup') and gaps = 'running' and not has_silence
        and is_scheduled and not is_break
    group by all having minutes >= 15
)

select 'warning' as severity, 'empty_days' as topic, path as subject, n as value,
    format('{} has no row on {} working day(s), such as {}, which count as {} throughout. If an '
        || 'export is missing, add it; if the plant stood still, set [[shifts]] or holidays.',
        path, n, example::varchar, gaps) as message
from empty_days join filled using (source_id)
union all
select 'warning', 'open_stop', file, n,
    format('{} row(s) in {}, such as one of {}, have no end. Each counts as a stop of unknown '
        || 'length, so the figures that need that time are empty. Give them their ends, or set '
        || 'max_silence_minutes to how long such a stop lasts.', n, file, example)
from open_stops
union all
select 'warning', 'open_stop', machine, minutes,
    format('The last stop of {} in {} has no end yet. It is taken to end at the newest time in its '
        || 'source, and the next {:,.0f} working minutes count as running. A later export can give '
        || 'the end. To leave that time out until then, add logged_until = "last_row" to the source.',
        machine, file, minutes)
from unended
