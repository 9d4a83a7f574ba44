-- One row for each feeder and method, from the plainest method on.
from feeder_reliability
order by
    station, feeder,
    list_position(['naive', 'equal_speed', 'known_speed', 'calibrated', 'declared'], method)
