-- One row for each machine or station, shift, product, reason and ideal cycle, from the sources
-- that stand there.
select
    kind, subject_id, day, shift, is_scheduled, product_id, reason_id, cycle_seconds,
    is_good_only, is_scrap_log, is_rework, is_retest, max(until) as until,
    sum(columns('^(count|passed|failed|reworked|failed_with_reworked)$')) as '\1'
from all_unit_sums
anti join (from source_sums where is_set_aside)
    using (kind, subject_id, source_id, day, shift, is_scheduled)
group by kind, subject_id, day, shift, is_scheduled, product_id, reason_id, cycle_seconds,
    is_good_only, is_scrap_log, is_rework, is_retest
