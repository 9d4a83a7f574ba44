-- One row for each station that a line lists or that has data in the window.
-- `logged` holds the window's sums and ratios; `parameters` what the engines used.
-- Nothing stands in for what a log leaves unknown.
with standing_in as (
    select station, efficiency, mtbf_minutes, mttr_minutes, mtbf_source from parameters
    anti join (
        from logged where incomplete_shifts > 0 and (up_minutes is null or failures is null)
    ) using (station)
),

merged as (
    select
        logged.* exclude (
            station, line, rate_per_hour, efficiency, mtbf_minutes, mttr_minutes, qualified_rate,
            effectiveness
        ),
        station, kpi_stations.line, kpi_stations.rate_per_hour,
        coalesce(logged.efficiency, standing_in.efficiency) as efficiency,
        coalesce(logged.mtbf_minutes, standing_in.mtbf_minutes) as mtbf_minutes,
        coalesce(logged.mttr_minutes, standing_in.mttr_minutes) as mttr_minutes,
        coalesce(logged.qualified_rate, declared_qualified_rate, 1) as qualified_rate,
        coalesce(standing_in.mtbf_source, case when failures > 0 then 'logged' end) as mtbf_source,
        capacity_source,
        case
            when passed + failed > 0 then 'logged'
            when declared_qualified_rate is not null then 'declared'
            else 'assumed'
        end as qualified_rate_source,
        rework_source,
        parameters.note as parameters_note
    from kpi_stations
    left join logged using (station)
    left join parameters using (station)
    left join standing_in using (station)
    where kpi_stations.line is not null or logged.station is not null
)

select
    *,
    efficiency * qualified_rate as effectiveness,
    nullif(concat_ws(
        ' ',
        parameters_note,
        if(incomplete_shifts > 0 and running_minutes is null,
            'The length of some stops is not known, so neither is its running time.', null),
        if(incomplete_shifts > 0 and failures is null,
            'Its totals do not count the stops, so it has no MTBF or MTTR.', null),
        case
            when oee > 1 + 1e-9 then 'OEE is over 100 %: data_quality has the likely cause.'
            when oee is not null then null
            when coalesce(planned_minutes, 0) = 0 then 'No OEE: no planned time is logged.'
            when unrated_units > 0 and exists (from rates)
                then 'No OEE: some of its units have no rate. Add it to the rates.'
            when unrated_units > 0 or (rate_per_hour is null and not exists (from rates))
                then 'No OEE: list the station in a line, with its rate_per_hour.'
            else 'No OEE: neither counts nor inspections are logged.'
        end
    ), '') as note
from merged
