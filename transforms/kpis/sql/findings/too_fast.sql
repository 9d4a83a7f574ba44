-- One row for each station with an OEE, and the number of days on which that is over 100 %.
-- only if: exists (from window_summary where oee >= 0)
with days as (
    select
        station,
        count(*) filter (
            ideal_minutes * coalesce(passed / nullif(passed + failed, 0), default_qualified_rate)
                > planned_minutes * (1 + 1e-9) and planned_minutes > 0
        ) as days_over
    from kpi_station_days where day between $window_start and $as_of
    group by station
)

select station, oee, performance, days_over
from window_summary join days using (station) where oee >= 0
