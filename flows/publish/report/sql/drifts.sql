-- A line's eight latest lasting changes.
select line, machine, day, is_better, summary, count(*) over (partition by line) as drifts
from drifts
qualify row_number() over (partition by line order by day desc, is_better, machine, measure) <= 8
order by day desc, is_better, machine, measure
