-- One row for each finding about a station's units in the window.
-- only if: exists (from counts_subjects) or exists (from inspections_subjects)
with days as (
    from kpi_station_days where day between $window_start and $as_of
),

unmatched as (
    select
        station,
        count(*) filter (coalesce(running_minutes, planned_minutes) > 0 and units_made is null) as without_units,
        count(*) filter (units_made > 0 and coalesce(planned_minutes, 0) = 0) as without_time
    from days group by station
),

counted as (
    select
        name, sum(n) filter (event = 'reset') as resets, sum(n) filter (event = 'rebound') as rebounds,
        sum(count) filter (not is_scheduled)::double as unscheduled
    from (from unit_sums union all by name from counter_events) join subjects using (kind, subject_id)
    where day between $window_start and $as_of
    group by name
),

uncounted_machines as (
    select station, machine
    from logged_machines
    where station in (select station from counts_subjects where name <> station)
        and machine not in (select name from counts_subjects)
)

select 'warning' as severity, 'missing_units' as topic, station as subject, without_units as value,
    format('{} ran on {} day(s) for which no units are logged, so its OEE is too low.',
        station, without_units) as message
from window_summary join unmatched using (station) where oee is not null and without_units > 0
union all
select 'warning', 'missing_states', station, without_time,
    format('{} made units on {} day(s) for which no states are logged, so its OEE is too high.',
        station, without_time)
from window_summary join unmatched using (station) where oee is not null and without_time > 0
union all
select 'warning', 'missing_units', station, null,
    format('{} has no counts while other machines of {} have, so the OEE is too low.',
        machine, station)
from uncounted_machines
union all
select 'info', 'counter_resets', name, resets,
    format('The counter of {} fell back {} time(s), each taken as a reset to zero. If it rolls '
        || 'over instead, set rollover on its source.', name, resets::bigint)
from counted where resets > 0
union all
select 'warning', 'counter_zeros', name, rebounds,
    format('The counter of {} read 0 and then at least as much as before, {} time(s), and all of '
        || 'that counts as newly made. If so, set zeros = "reset" on its source; if 0 stands for a '
        || 'lost reading, set zeros = "missing".', name, rebounds::bigint)
from counted where rebounds > 0
union all
select 'warning', 'unscheduled_units', name, unscheduled,
    format('{:,.0f} units of {} are stamped outside every shift, and enter no OEE. If that was '
        || 'overtime, add [[shifts]] with its dates = [...], or a roster. If a row is stamped as its '
        || 'period ends, set time_marks = "end" on its source.',
        unscheduled, name)
from counted where unscheduled > 0
