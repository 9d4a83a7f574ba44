-- One row for each listed station with a rate: its own units in the window over their ideal time,
-- else the same for the line's units, else its rate for all products on the last day.
with own as (
    select
        station, 1 as choice, sum((units_made - unrated_units)::decimal(24, 6)) as units,
        sum(unrated_units::decimal(24, 6)) as unrated_units,
        sum(ideal_minutes::decimal(38, 12)) as minutes
    from station_units group by station
),

of_line as (
    select
        station, 2 as choice, sum(units) filter (cycle is not null) as units,
        sum(units) filter (cycle is null) as unrated_units,
        sum((units * cycle)::decimal(38, 12)) as minutes
    from line_cycles where units > 0 group by station
),

rated as (
    select *, 60 * units::double / minutes::double as rate
    from (from own union all by name from of_line) where units > 0 and minutes > 0
    union all by name
    select station, 3 as choice, 60 / cycle as rate from line_cycles where units = 0 and cycle > 0
)

select line, station, rate, coalesce(columns('units'), 0)::double
from rated join kpi_stations using (station)
where line is not null
qualify row_number() over (partition by station order by choice) = 1
