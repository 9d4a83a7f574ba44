-- One row for each line and scheduled shift: its pacing station's time, and the line's good output
-- at that station's ideal cycle.
with pacing_cycles as (
    select line, day, product, cycle
    from line_cycles join pacing_stations using (line, day) where station = pacing_station
),

output as (
    select
        line, day, shift, min(counting_station) as counting_station,
        sum(good_units::decimal(24, 6))::double as good_units,
        sum((good_units * cycle)::decimal(38, 12))::double as good_minutes,
        bool_or(good_units is null or (good_units > 0 and cycle is null)) as is_unknown
    from line_output left join pacing_cycles using (line, day, product) group by all
),

-- Stands in for the pacing station's own units, where it does not count them.
defects as (
    select line, day, shift,
        sum((greatest(failed - rework_passed, 0) * cycle)::decimal(38, 12))::double as defect_minutes
    from station_units join kpi_stations as own using (station)
    join pacing_stations using (line, day) join pacing_cycles using (line, day, product)
    where position >= (select position from kpi_stations where station = pacing_station)
    group by all
),

-- A machine without a state log is planned for all of its calendar's working time.
unlogged as (
    select
        station as pacing_station, day, shift,
        sum(greatest(us - break_us - floating_break_us, 0)) / 60e6 as unlogged_minutes
    from station_places join calendar using (calendar_id)
    semi join pacing_stations on pacing_station = station and pacing_stations.day = calendar.day
    anti join kpi_machine_shifts using (machine, day)
    where is_scheduled group by all
),

logged as (
    select
        station as pacing_station, day, shift, crew, unrated_units, incomplete_shifts,
        columns('^(planned|running|blocked|starved|idle|down|setup|ideal)_minutes$')
    from kpi_station_shifts where is_scheduled
),

times as (
    select * exclude (machine_count, calendar_id)
    from logged full join unlogged using (pacing_station, day, shift)
    join pacing_stations using (pacing_station, day)
),

-- A shift without units, on a day with some, made none.
joined as (
    select
        times.* exclude (line, day, shift, pacing_station), line, day, shift, defect_minutes,
        max(counting_station) over in_day as counting_station,
        if(output.line is null and count(output.line) over in_day > 0, 0, good_units) as good_units,
        if(count(output.line) over in_day > 0, coalesce(good_minutes, 0), null) as productive_minutes,
        coalesce(is_unknown or unrated_units > 0, false)::integer as unrated_shifts
    from times full join output using (line, day, shift) left join defects using (line, day, shift)
    window in_day as (partition by line, day)
),

-- Where the two stations work different shifts, only the day's output fits the day's time.
worked as (
    select station, day, list((shift, us) order by shift) as shifts
    from kpi_stations join calendar using (calendar_id) semi join pacing_stations using (line, day)
    where is_scheduled group by all
),

shift_keys as (select station, day, shift, shift_key, crew from kpi_stations join calendar using (calendar_id))

select
    line, joined.day, joined.shift, pacing_station, counting_station,
    coalesce(pacing.shift_key, counting.shift_key) as shift_key,
    coalesce(joined.crew, pacing.crew, counting.crew) as crew,
    coalesce(planned_minutes, 0) + coalesce(unlogged_minutes, 0) as planned_minutes,
    coalesce(
        columns('^(running|blocked|starved|idle|down|setup)_minutes$'),
        if(incomplete_shifts > 0, null, 0)),
    coalesce(columns('^(unlogged_minutes|incomplete_shifts)$'), 0),
    good_units, productive_minutes, unrated_shifts,
    coalesce(ideal_minutes, productive_minutes + coalesce(defect_minutes, 0)) as ideal_minutes,
    joined.ideal_minutes as own_ideal_minutes,
    paced.shifts <> counted.shifts and count(*) over (partition by line, joined.day) > 1
        as shifts_differ
from joined join pacing_stations using (line, day)
left join worked as paced on paced.station = pacing_station and paced.day = joined.day
left join worked as counted on counted.station = counting_station and counted.day = joined.day
left join shift_keys as pacing
    on pacing.station = pacing_station and pacing.day = joined.day and pacing.shift = joined.shift
left join shift_keys as counting on counting.station = counting_station
    and counting.day = joined.day and counting.shift = joined.shift
