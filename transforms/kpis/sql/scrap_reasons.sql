-- One row for each station and defect in the window. Reasons that differ only in case are one.
-- only if: exists (from rated_units where failed > 0)
select
    station, line,
    coalesce(min(logged_reason), '(no reason)') as reason, min(logged_group) as reason_group,
    coalesce(sum(failed) filter (not is_rework), 0)::double as failed,
    coalesce(sum(failed) filter (is_rework), 0)::double as rework_failed
from rated_units join kpi_stations using (station) left join reason_names using (reason_id)
where day between $window_start and $as_of and failed > 0
group by station, line, lower(coalesce(logged_reason, '(no reason)'))
