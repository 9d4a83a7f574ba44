-- One row for each feeder, in check order.
from feeders order by check_order
