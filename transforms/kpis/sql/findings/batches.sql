-- One row for each station whose counts are booked in one shift, but were made over several.
with shifts as (
    select calendar_id, min(start) as start, max("end") as "end"
    from window_periods where is_scheduled group by calendar_id, day, shift
),

batches as (
    select distinct station, path, heading, calendar_id, start, "end"
    from window_spares where field = 'start'
),

crossing as (
    select station, path, heading, batches.start, batches."end" - batches.start as us
    from batches join shifts on batches.calendar_id = shifts.calendar_id
        and shifts.start < batches."end" and batches.start < shifts."end"
    where least(shifts."end", batches."end") - greatest(shifts.start, batches.start) >= 15 * 60e6
    group by all having count(*) > 1
),

with_column as (
    select station, path, heading, count(*) as n, max(us) / 3600e6 as hours
    from crossing group by station, path, heading
    qualify row_number() over (partition by station order by n desc, heading, path) = 1
),

-- Without a column, some shifts run and make nothing, while others make more than they can.
lumpy as (
    select
        station, count(*) as shifts, count(*) filter (coalesce(units_made, 0) = 0) as empty,
        max(ideal_minutes / running_minutes) as best
    from kpi_station_shifts
    where day between $window_start and $as_of and is_scheduled and running_minutes >= 60
    group by station
    having empty >= greatest(2, 0.2 * shifts) and best > 1.3
        and sum(ideal_minutes) <= 1.05 * sum(running_minutes)
)

select 'warning' as severity, 'batches' as topic, station as subject, n as value,
    format('At least {:,} count(s) of {} in {} were made over more than one shift, in up to {:.1f} '
        || 'hours, but each is booked in one. Add {} to the source''s columns to spread them over '
        || 'their running time; or add start = "" if that is no batch''s time.',
        n, station, path, hours, heading) as message
from with_column
union all
select 'warning', 'batches', station, empty,
    format('{} ran without a unit in {:,} of {:,} shifts, and made up to {:.0f} % of what is '
        || 'possible in others. If a count covers several shifts, name the column of its '
        || 'beginning in the source''s columns: start = "...". If it is stamped as its shift ends, '
        || 'add time_marks = "end" to the source.', station, empty, shifts, 100 * best)
from lumpy anti join with_column using (station)
