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
),

counts as (
    select station, name, is_station, day, shift, sum(count)::double as units
    from unit_sums join counts_subjects using (kind, subject_id)
    where day between $window_start and $as_of and is_scheduled
    group by all having units > 0
),

-- Within a day that the station has states for: one shift, or one of its machines.
unlogged_shifts as (
    select station, name, count(*) as shifts, min(day) as first_day, sum(units) as units
    from counts
    semi join (from days where planned_minutes > 0) using (station, day)
    where not exists (
        from kpi_machine_shifts as logged
        where (logged.station, logged.day, logged.shift) = (counts.station, counts.day, counts.shift)
            and counts.name in (logged.machine, logged.station)
            and (up_minutes is null or up_minutes + down_minutes + setup_minutes > 0
                or no_data_minutes = 0))
    group by all
),

uncounted_days as (
    select station, machine, count(*) as days, min(day) as first_day
    from (select *, machine as name from kpi_machine_days where running_minutes >= 60)
    semi join counts using (station, name)
    semi join (from counts where not is_station) using (station, day)
    anti join (select station, day from counts where is_station) using (station, day)
    anti join counts using (name, day)
    group by all
),

count_rows as (
    select distinct station, day, shift from unit_sums join counts_subjects using (kind, subject_id)
    where day between $window_start and $as_of
),

-- Nearly every shift that runs has many units, and a few have no row. The newest may yet get one.
uncounted_shifts as (
    select station, count(*) filter (is_hole) as shifts, min(day) filter (is_hole) as first_day
    from (
        select ran.*, count_rows.day is null and ran.day < $as_of as is_hole
        from kpi_station_shifts as ran left join count_rows using (station, day, shift)
        semi join counts using (station, day)
        where is_scheduled and running_minutes >= 120)
    group by station
    having shifts > 0 and shifts < 0.2 * count(*) and median(units_made) >= 20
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
select 'warning', 'missing_states', station, shifts,
    format('{} made {:,.0f} units in {} shift(s) for which it has no states, the first on {}. They '
        || 'count without their time, so the OEE of {} is too high. Check its state log.',
        name, units, shifts, first_day::varchar, station)
from window_summary join unlogged_shifts using (station) where oee is not null
union all
select 'warning', 'missing_units', station, days,
    format('{} ran on {} day(s), the first {}, on which only other machines of {} have counts, so '
        || 'the OEE is too low.', machine, days, first_day::varchar, station)
from window_summary join uncounted_days using (station) where oee is not null
union all
select 'warning', 'missing_units', station, shifts,
    format('{} ran without a count in {} shift(s), the first on {}. They count as making nothing, '
        || 'in the OEE and the forecast. Add their counts, or log 0.',
        station, shifts, first_day::varchar)
from uncounted_shifts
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
