-- One row for each value of an unread column in the window's logs, with its station and source.
select spare_values.* exclude (name), station, kind, calendar_id, path, is_good_only
from spare_values join window_logs on spare_values.load_id = window_logs.load_id
    and coalesce(spare_values.name, spelling) = spelling
