-- One row for each line (or station without one) and shift that only others work.
-- only if: (select count(*) from kpi_stations) > 1
with shifts as (
    select
        coalesce(line, station) as place, shift, day,
        sum(coalesce(running_minutes, planned_minutes)) as running,
        sum(planned_minutes) as planned, coalesce(sum(units_made), 0) as units,
        sum(coalesce(planned_minutes - running_minutes, incomplete_shifts)) as stopped
    from kpi_station_shifts where day between $window_start and $as_of and is_scheduled
    group by all
),

-- Where gaps count as running, a shift that is not worked has neither a stop nor a unit.
judged as (
    select
        *,
        units > 0 or running > 0.05 * planned
            and (stopped > 0 or max(units) over (partition by place) = 0) as is_worked
    from shifts
),

places as (
    select
        place, shift, count(*) as days, count(*) filter (is_worked) as worked,
        round(sum(planned), 6) as planned, sum(running) > 0 as seems_to_run,
        count(*) filter (stopped > 0) as days_with_stops
    from judged group by all
),

compared as (
    select
        *,
        max(worked / days) over (partition by shift) as by_others,
        max(worked / days) over (partition by place) as in_other_shifts,
        max(days_with_stops / days) over (partition by place) as stops_in_other_shifts
    from places
),

workers as (
    select shift, string_agg('"' || place || '"', ', ' order by place) as others
    from places where worked > 0.1 * days group by shift
)

select 'warning' as severity, 'idle_shift' as topic, place as subject, planned as value,
    format('{} shows no work in {} of its {} shifts ''{}'', while others work then. ',
        place, days - worked, days, shift)
    || if(planned > 0, format('Its planned time has {:,.0f} minutes of them. ', planned),
        'They count as gaps in its logs. ')
    || format('If it does not work that shift, add applies_to = [{}] to it.', others) as message
from compared join workers using (shift)
where days >= 2 and worked <= 0.1 * days and by_others >= 0.5 and in_other_shifts >= 0.5
    and (not seems_to_run or stops_in_other_shifts >= 0.5)
