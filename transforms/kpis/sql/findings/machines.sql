-- One row for each finding about a machine's states in the window.
with newest as (
    select make_timestamptz(max(newest)) as instant
    from spans join loads using (load_id)
    where kind in ('states', 'totals') and row_count > 0
),

-- A shift that is still under way is not held against coverage.
finished_shifts as (
    select shifts.*, break_minutes, minutes
    from kpi_machine_shifts as shifts
    join (select distinct shift_key, end_time, minutes, break_minutes from calendar) using (shift_key)
    where shifts.is_scheduled and day between $window_start and $as_of
        and (end_time <= (from newest) or not exists (
            from calendar where is_scheduled and end_time <= (from newest)))
),

coverage as (
    select
        machine,
        1 - sum(round(no_data_minutes * 60e6)::bigint)
            / sum(round((minutes - break_minutes) * 60e6)::bigint) as share
    from finished_shifts
    group by machine having sum(minutes - break_minutes) > 0
),

overlapping as (
    select machine, sum(overlap_us) / 60e6 as minutes
    from machine_sums join logged_machines using (machine_id)
    where day between $window_start and $as_of
    group by machine having minutes > 0
),

silent as (
    select machine, last_day, count(distinct day) as days
    from logged_machines
    join calendar using (calendar_id)
    where is_scheduled and day > last_day and day <= $as_of and end_time <= (from newest)
    group by all
),

strange_feeders as (
    select starved_by, coalesce(station, machine) as place, sum(us) / 60e6 as minutes
    from cause_sums join logged_machines using (machine_id) join feeder_names using (starved_by_id)
    where (fed_station is null or fed_station is distinct from station)
        and day between $window_start and $as_of
    group by all
)

select if(share < 0.9, 'warning', 'info') as severity, 'coverage' as topic, machine as subject,
    share as value,
    format('The logs cover {:.1f} % of the working time of {}.', 100 * share, machine)
    || if(share < 0.9, ' The rest is no_data and enters no ratio. If the log lists only stops, '
        || 'set gaps = "running" on its source.', '') as message
from coverage
union all
select 'info', 'overlaps', machine, minutes,
    format('Rows of {} overlap for {:,.1f} minutes. Each instant counts once, in the graver state.',
        machine, minutes)
from overlapping
union all
select 'warning', 'silent_machine', machine, days,
    format('{} has no data after {}, while other machines have. Check its logging.',
        machine, last_day::varchar)
from silent
union all
select 'warning', 'unknown_feeder', starved_by, minutes,
    format('''{}'' starved {} for {:,.0f} minutes, but is not among its feeders in plant.toml, so '
        || 'this counts as the main line. List it there to have its downtime corrected.',
        starved_by, place, minutes)
from strange_feeders
