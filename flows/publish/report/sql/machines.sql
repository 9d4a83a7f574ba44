-- One row for each machine with logged time in the window: in flow order, else the worst first.
select machine_summary.*
from machine_summary left join stations using (station)
where planned_minutes + planned_stop_minutes + no_data_minutes > 0
order by position, efficiency, machine
