-- One row for each finding about a station's scrap log, whose yield rests on the counts.
-- only if: exists (from inspected_stations where has_scrap_log)
with logged as (
    select
        station, day, sum(count)::double as counted, bool_or(is_good_only) as is_good_only,
        sum(failed) filter (is_scrap_log and not is_rework)::double as scrap,
        bool_or(count is null and not is_scrap_log) as has_inspections
    from rated_units semi join (from inspected_stations where has_scrap_log) using (station)
    where day between $window_start and $as_of group by all
),

-- A log may be silent on one station for long, so its span is that of all its stations.
station_spans as (
    select station, subject_id, min(day) as first_day, max(day) as last_day
    from unit_sums join inspections_subjects using (kind, subject_id)
    where is_scrap_log group by all
),

subject_sources as (
    select distinct subject_id, source_id
    from spans join loads using (load_id) where kind = 'inspections' and row_count > 0
),

source_spans as (
    select source_id, min(first_day) as first_day, max(last_day) as last_day
    from station_spans join subject_sources using (subject_id) group by source_id
),

log_spans as (
    select station, min(source_spans.first_day) as first_day, max(source_spans.last_day) as last_day
    from station_spans join subject_sources using (subject_id) join source_spans using (source_id)
    group by station
),

stations as (
    select
        station, first_day, last_day,
        count(*) filter (scrap > 0 and counted is null) as uncounted_days,
        sum(scrap) filter (counted is null) as uncounted,
        count(*) filter (scrap > counted and not is_good_only) as days_over,
        arg_max((day, scrap, counted), (scrap - counted, day)) filter (scrap > counted) as worst,
        count(*) filter (counted > 0 and day not between first_day and last_day) as days_outside,
        count(*) filter (counted > 0 and day between first_day and last_day) as days_within,
        count(*) filter (counted > 0 and scrap is not null) as days_with_scrap
    from logged join log_spans using (station) where not has_inspections group by all
)

select 'warning' as severity, 'scrap_without_counts' as topic, station as subject,
    uncounted as value,
    format('{} scrapped {:,.0f} units on {} day(s) without counts, so those days have no yield. '
        || 'Add a source of kind = "counts" that covers them, or map passed or total in the scrap '
        || 'log''s columns.', station, uncounted, uncounted_days) as message
from stations where uncounted_days > 0
union all
select 'warning', 'scrap_over_counts', station, days_over,
    format('{} scrapped more than it counted on {} day(s), such as {:,.0f} of {:,.0f} on {}. If '
        || 'its counts are of good units, add good_only = true to their source; if of shots, map '
        || 'multiplier. Else check the scrap''s dates and its unit.',
        station, days_over, worst[2], worst[3], worst[1]::varchar)
from stations where days_over > 0
union all
-- Days without scrap are expected as often as the log has them within its span.
select 'warning', 'scrap_log_span', station, days_outside,
    format('The scrap log of {} runs from {} to {}, but {} other day(s) have counts, and all of '
        || 'those pass as good. Add the scrap of those days, or a row with 0 if there was none.',
        station, first_day::varchar, last_day::varchar, days_outside)
from stations
where days_outside >= 2
    and pow(1 - (days_with_scrap + 1) / (days_within + 2), days_outside) < 0.02
