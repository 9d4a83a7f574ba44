-- One row for each station whose inspections never pass, or are repeated without a failure.
-- only if: exists (from inspections_subjects)
with stations as (
    select
        station, sum(passed) filter (not is_scrap_log) as passed, sum(count) as counted,
        sum(failed) filter (not is_scrap_log and not is_rework)::double as failed,
        sum(coalesce(passed, 0) + failed) filter (is_retest)::double as retests,
        sum(failed)::double as all_failed, sum(coalesce(passed, 0) + failed) as inspected
    from unit_sums join subjects using (kind, subject_id)
    where day between $window_start and $as_of and station is not null
    group by station
)

select 'warning' as severity, 'only_failures' as topic, station as subject, failed as value,
    format('All {:,.0f} units inspected at {} failed, so its yield and OEE are 0. If the log lists '
        || 'only scrap, add result = "" to its source''s columns. Then map failed = "...", or for '
        || 'one part a row add constants = {{ failed = 1 }}.', failed, station) as message
from stations where passed = 0 and failed > 0 and (failed >= 10 or counted > 2 * failed)
union all
select 'warning', 'repeated_serials', station, retests,
    format('{} has {:,.0f} retests, but only {:,.0f} failures. Only the first row of a serial number '
        || 'enters the yield. If a part has a row for each step, or unread parts share a number, '
        || 'give the source a query that returns one row for each test of a part.',
        station, retests, all_failed)
from stations where retests - all_failed >= greatest(10, 0.1 * inspected)
