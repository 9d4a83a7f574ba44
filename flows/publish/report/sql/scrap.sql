-- The ten largest defects of each area that names any.
select
    line, station, left(reason, 120) as reason, failed,
    failed / sum(failed) over (partition by line) as share
from scrap_reasons
where failed > 0
qualify bool_or(scrap_reasons.reason <> '(no reason)') over (partition by line)
    and row_number() over (partition by line order by failed desc, station, reason) <= 10
order by failed desc, station, reason
