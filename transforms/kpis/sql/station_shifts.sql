-- One row for each station and shift. `sums` holds its measures, and `crews` those of its logs.
select sums.*, shift_key, coalesce(calendar.crew, logged_crew) as crew
from sums
join kpi_stations using (station)
left join calendar using (calendar_id, day, shift)
left join crews using (station, day, shift)
