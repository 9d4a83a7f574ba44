-- The five best changes for each line and engine, of those that are known to gain anything.
from improvements
where if(engine = 'simulated', coalesce(gain_low, gain_per_hour) > 0, reliability_gain > 1e-12)
qualify row_number() over (partition by line, engine order by rank) <= 5
order by rank
