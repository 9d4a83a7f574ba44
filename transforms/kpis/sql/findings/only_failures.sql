-- One row for each station whose inspections say what passed, though nothing ever does.
-- only if: exists (from inspections_subjects)
with stations as (
    select
        station, sum(passed) filter (not is_scrap_log) as passed, sum(count) as counted,
        sum(failed) filter (not is_scrap_log and not is_rework)::double as failed
    from unit_sums join subjects using (kind, subject_id)
    where day between $window_start and $as_of and station is not null
    group by station
)

select 'warning' as severity, 'only_failures' as topic, station as subject, failed as value,
    format('All {:,.0f} units inspected at {} failed, so its yield and OEE are 0. If the log lists '
        || 'only scrap, add result = "" to its source''s columns. Then map failed = "...", or for '
        || 'one part a row add constants = {{ failed = 1 }}.', failed, station) as message
from stations where passed = 0 and failed > 0 and (failed >= 10 or counted > 2 * failed)
